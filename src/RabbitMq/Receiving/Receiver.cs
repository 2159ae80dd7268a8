using System.Collections.Frozen;

namespace Phased;

/// <summary>Takes each message of one queue to its end: observed, or in the dead-letter queue.</summary>
internal sealed class Receiver(
    ServiceQueue queue, Subscription[] subscriptions, MessageFormat format, DeadLetterQueue deadLetters, AttemptServices services)
{
    // Restarts lose deliveries too, so a low MaxAttempts does not lower the number that a message may lose.
    private const int FewestLosses = 5;

    private readonly FrozenDictionary<string, Subscription> _subscriptions =
        subscriptions.SelectMany(s => s.Names, (subscription, name) => KeyValuePair.Create(name, subscription)).ToFrozenDictionary();

    private readonly Dictionary<string, Task> _lastOfKey = [];

    /// <summary>Returns when the message may be acknowledged. It takes its place in line before its first await, so call it in order.</summary>
    /// <param name="message">The message.</param>
    /// <param name="abandon">Gives the message up unless it is being observed.</param>
    /// <param name="aborted">The observers' token.</param>
    public async Task ReceiveAsync(Incoming message, CancellationToken abandon, CancellationToken aborted)
    {
        if (Decode(message, out var rejection) is { } decoded)
        {
            rejection = await InOrderAsync(message, decoded.OrderKey, () => FireWithRetriesAsync(message, decoded, abandon, aborted))
                .ConfigureAwait(false);
        }

        if (rejection is not null)
        {
            await deadLetters.SendAsync(message, rejection, abandon).ConfigureAwait(false);
        }
    }

    private DecodedMessage? Decode(Incoming message, out Rejection? rejection)
    {
        rejection = null;
        if (format.FindExcess(message.RoutingKey, message.Body.Length) is { } excess)
        {
            rejection = new("oversized", excess);
            return null;
        }

        try
        {
            var cloudEvent = format.Read(message.RoutingKey, message.Body, message.Properties.ContentType);
            if (!_subscriptions.TryGetValue(cloudEvent.Type, out var subscription))
            {
                rejection = new("unknown", new InvalidDataException(
                    $"The type '{cloudEvent.Type}' is unknown to queue {queue.Name}. "
                    + "Subscribe to it, or remove the binding that brought it there."));
                return null;
            }

            if (message.LostDeliveries >= Math.Clamp(subscription.Policy.MaxAttempts, FewestLosses, Topology.DeliveryLimit))
            {
                rejection = new("failed", new InvalidOperationException(
                    $"The message of {cloudEvent.Type} was delivered {message.LostDeliveries} times, "
                    + "and each time its consumer died or lost its connection."));
                return null;
            }

            var payload = format.ReadData(cloudEvent, subscription.Type);
            return new DecodedMessage(queue, subscription, cloudEvent, payload, (payload as IOrderedEvent)?.OrderKey);
        }
        catch (Exception exception)
        {
            rejection = new("malformed", exception);
            return null;
        }
    }

    private async Task<Rejection?> InOrderAsync(Incoming message, string? key, Func<Task<Rejection?>> work)
    {
        if (key is null)
        {
            return await work().ConfigureAwait(false);
        }

        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task? earlier;
        lock (_lastOfKey)
        {
            _lastOfKey.TryGetValue(key, out earlier);
            _lastOfKey[key] = done.Task;
        }

        try
        {
            if (earlier is not null)
            {
                await message.WaitBehindAsync(earlier).ConfigureAwait(false);
            }

            return await work().ConfigureAwait(false);
        }
        finally
        {
            lock (_lastOfKey)
            {
                if (_lastOfKey[key] == done.Task)
                {
                    _lastOfKey.Remove(key);
                }
            }

            done.SetResult();
        }
    }

    private async Task<Rejection?> FireWithRetriesAsync(
        Incoming message, DecodedMessage decoded, CancellationToken abandon, CancellationToken aborted)
    {
        var attempts = new MessageAttempts(message, decoded, services, abandon, aborted);
        if (await services.Policies.RetryAsync(attempts, abandon).ConfigureAwait(false) is not { } failed)
        {
            return null;
        }

        // A message that is given up between its attempts goes back to its queue.
        abandon.ThrowIfCancellationRequested();
        return new Rejection("failed", failed.Exception, failed.Attempt);
    }
}
