using System.Collections.Frozen;
using System.Data.Common;

namespace Phased;

/// <summary>Takes each message of one queue to its end: observed, or in the dead-letter queue.</summary>
internal sealed class Receiver(
    ServiceQueue queue,
    Subscription[] subscriptions,
    MessageFormat format,
    MessageFirer firer,
    DeadLetterQueue deadLetters,
    RetryTimers retries,
    RabbitMqLog log)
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

    /// <summary>
    /// An error that is not known to pass is excused only a few times: it may be a lock or a lost race, but also a tenant that has no
    /// database.
    /// </summary>
    private static bool IsDatabaseAway(Exception? exception, int failures) =>
        exception is not null
            && ((exception is DbException error && (error.IsTransient || failures <= 3)) || IsDatabaseAway(exception.InnerException, failures));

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

            if (message.LostDeliveries >= Math.Clamp(subscription.Options.MaxAttempts, FewestLosses, Topology.DeliveryLimit))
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
        var (subscription, cloudEvent) = (decoded.Subscription, decoded.CloudEvent);
        var (attempt, waits) = (0, 0);
        while (true)
        {
            await subscription.Turns.WaitAsync(abandon).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            var awaitedContext = subscription.AwaitsContext;
            Exception failure;
            try
            {
                await FireWhenDatabaseAnswersAsync(decoded, abandon, aborted).ConfigureAwait(false);
                return null;
            }
            catch (Exception exception) when (!abandon.IsCancellationRequested)
            {
                failure = exception;
            }
            finally
            {
                subscription.Turns.Release();
            }

            if (awaitedContext && decoded.Fires == 0)
            {
                // It costs no attempt. The turn is free meanwhile, since another message may carry what the context needs.
                message.NoteFailure();
                await WaitForDatabaseAsync(decoded, ++waits, failure, abandon).ConfigureAwait(false);
                continue;
            }

            if (++attempt >= subscription.Options.MaxAttempts)
            {
                return new Rejection("failed", failure, attempt);
            }

            var (delay, timer) = retries.Start(attempt, abandon);
            log.MessageFailed(cloudEvent.Id, cloudEvent.Type, attempt, subscription.Options.MaxAttempts, delay, failure);
            message.NoteFailure();
            await timer.ConfigureAwait(false);
        }
    }

    /// <summary>
    /// A database that is away before any observer has run is not the message's fault. The message keeps its turn and its attempts.
    /// </summary>
    private async Task FireWhenDatabaseAnswersAsync(DecodedMessage decoded, CancellationToken abandon, CancellationToken aborted)
    {
        for (var failures = 1; ; failures++)
        {
            abandon.ThrowIfCancellationRequested();
            var firesBefore = decoded.Fires;
            try
            {
                await firer.FireAsync(decoded, aborted).ConfigureAwait(false);
                return;
            }
            catch (Exception exception) when (decoded.Fires == firesBefore && IsDatabaseAway(exception, failures))
            {
                await WaitForDatabaseAsync(decoded, failures, exception, abandon).ConfigureAwait(false);
            }
        }
    }

    private Task WaitForDatabaseAsync(DecodedMessage decoded, int failures, Exception cause, CancellationToken abandon)
    {
        var (delay, timer) = retries.Start(Math.Min(failures, 4), abandon);
        log.WaitingForDatabase(decoded.CloudEvent.Id, decoded.CloudEvent.Type, delay, cause);
        return timer;
    }
}

/// <summary>Times the waits between tries. Start one before logging it, so that whoever sees the entry can move a fake clock.</summary>
internal sealed class RetryTimers(TimeSpan firstDelay, TimeProvider time)
{
    private static readonly TimeSpan LongestDelay = TimeSpan.FromMinutes(1);

    public (TimeSpan Delay, Task Timer) Start(int failures, CancellationToken token)
    {
        var delay = BackOff.Delay(firstDelay, failures, LongestDelay);
        return (delay, Task.Delay(delay, time, token));
    }
}
