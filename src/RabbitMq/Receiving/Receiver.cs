using System.Collections.Frozen;
using System.Data.Common;

namespace Phased;

/// <summary>Takes each message of one queue to its end: observed, or in the dead-letter queue.</summary>
internal sealed class Receiver(Transport transport, ServiceQueue queue)
{
    // Restarts lose deliveries too, so a low MaxAttempts does not lower the number that a message may lose.
    private const int FewestLosses = 5;

    private static readonly TimeSpan LongestDelay = TimeSpan.FromMinutes(1);

    private readonly FrozenDictionary<string, Subscription> _subscriptions =
        queue.Subscriptions.SelectMany(s => s.Names, (subscription, name) => KeyValuePair.Create(name, subscription)).ToFrozenDictionary();

    private readonly Dictionary<string, Task> _lastOfKey = [];
    private readonly DeadLetterQueue _dead = new(transport);
    private readonly MessageFirer _firer = new(transport, queue);

    /// <summary>Returns when the message may be acknowledged. It takes its place in line before its first await, so call it in order.</summary>
    /// <param name="message">The message.</param>
    /// <param name="abandon">Gives the message up unless it is being observed.</param>
    /// <param name="aborted">The observers' token.</param>
    public async Task ReceiveAsync(Incoming message, CancellationToken abandon, CancellationToken aborted)
    {
        if (Open(message, out var rejection) is { } opened)
        {
            rejection = await InOrderAsync(message, opened.OrderKey, () => TryAsync(message, opened, abandon, aborted)).ConfigureAwait(false);
        }

        if (rejection is not null)
        {
            await _dead.SendAsync(message, rejection, abandon).ConfigureAwait(false);
        }
    }

    /// <summary>An error that is not known to pass is excused only a few times: it may be a lock or a lost race, but also a tenant that has no database.</summary>
    private static bool IsDatabaseAway(Exception? exception, int failures) =>
        exception is not null && ((exception is DbException error && (error.IsTransient || failures <= 3)) || IsDatabaseAway(exception.InnerException, failures));

    private Opened? Open(Incoming message, out Rejection? rejection)
    {
        rejection = transport.Format.FindExcess(message.RoutingKey, message.Body.Length) is { } excess ? new("oversized", excess) : null;
        if (rejection is not null)
        {
            return null;
        }

        try
        {
            var envelope = transport.Format.Read(message.RoutingKey, message.Body, message.Properties.ContentType);
            if (!_subscriptions.TryGetValue(envelope.Type, out var subscription))
            {
                rejection = new("unknown", new InvalidDataException(
                    $"The type '{envelope.Type}' is unknown to queue {queue.Name}. Subscribe to it, or remove the binding that brought it there."));
                return null;
            }

            if (message.LostDeliveries >= Math.Clamp(subscription.Options.MaxAttempts, FewestLosses, Topology.DeliveryLimit))
            {
                rejection = new("failed", new InvalidOperationException(
                    $"The message of {envelope.Type} was delivered {message.LostDeliveries} times, and each time its consumer died or lost its connection."));
                return null;
            }

            var payload = transport.Format.ReadData(envelope, subscription.Type);
            return new Opened(subscription, envelope, payload, (payload as IOrderedEvent)?.OrderKey);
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
            await (earlier is null ? Task.CompletedTask : message.WaitBehindAsync(earlier)).ConfigureAwait(false);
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

    private async Task<Rejection?> TryAsync(Incoming message, Opened opened, CancellationToken abandon, CancellationToken aborted)
    {
        var (subscription, envelope) = (opened.Subscription, opened.Envelope);
        var (attempt, waits) = (0, 0);
        while (true)
        {
            await subscription.Turns.WaitAsync(abandon).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            var awaitedContext = subscription.AwaitsContext;
            Exception failure;
            try
            {
                await FireWhenDatabaseAnswersAsync(opened, abandon, aborted).ConfigureAwait(false);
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

            if (awaitedContext && opened.Fires == 0)
            {
                // It costs no attempt. The turn is free meanwhile, since another message may carry what the context needs.
                message.NoteFailure();
                await WaitForDatabaseAsync(opened, ++waits, failure, abandon).ConfigureAwait(false);
                continue;
            }

            if (++attempt >= subscription.Options.MaxAttempts)
            {
                return new Rejection("failed", failure, attempt);
            }

            var (delay, timer) = StartTimer(attempt, abandon);
            transport.Logger.MessageFailed(envelope.Id, envelope.Type, attempt, subscription.Options.MaxAttempts, delay, failure);
            message.NoteFailure();
            await timer.ConfigureAwait(false);
        }
    }

    /// <summary>A database that is away before any observer has run is not the message's fault. The message keeps its turn and its attempts.</summary>
    private async Task FireWhenDatabaseAnswersAsync(Opened opened, CancellationToken abandon, CancellationToken aborted)
    {
        for (var failures = 1; ; failures++)
        {
            abandon.ThrowIfCancellationRequested();
            var firesBefore = opened.Fires;
            try
            {
                await _firer.FireAsync(opened, aborted).ConfigureAwait(false);
                return;
            }
            catch (Exception exception) when (opened.Fires == firesBefore && IsDatabaseAway(exception, failures))
            {
                await WaitForDatabaseAsync(opened, failures, exception, abandon).ConfigureAwait(false);
            }
        }
    }

    private Task WaitForDatabaseAsync(Opened opened, int failures, Exception cause, CancellationToken abandon)
    {
        var (delay, timer) = StartTimer(Math.Min(failures, 4), abandon);
        transport.Logger.WaitingForDatabase(opened.Envelope.Id, opened.Envelope.Type, delay, cause);
        return timer;
    }

    // The timer is set before the log entry, so whoever sees the entry can move a fake clock.
    private (TimeSpan Delay, Task Timer) StartTimer(int failures, CancellationToken token)
    {
        var delay = BackOff.Delay(transport.Options.FirstRetryDelay, failures, LongestDelay);
        return (delay, Task.Delay(delay, transport.Bus.Time, token));
    }
}
