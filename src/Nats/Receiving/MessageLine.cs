using System.Threading.Channels;

namespace Phased;

/// <summary>Hands one consumer's messages to the handler in their order, acknowledges them, and knows how many more may be taken.</summary>
/// <remarks>
/// A message that kills its process takes the delivery counts of its neighbours up with its own. So one that has been lost before is
/// observed alone, and only the first to come with such a count answers for it: the others never had their turn.
/// </remarks>
internal sealed class MessageLine(Subscriber subscriber, Unsettled unsettled)
{
    // One lost delivery is what any restart causes.
    private const int SuspiciousLosses = 2;

    private readonly Channel<Incoming> _queue = Channel.CreateUnbounded<Incoming>(new() { SingleReader = true });
    private readonly TaskCompletionSource _failed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _lock = new();
    private readonly HeldMessages _held = new(subscriber.Prefetch);
    private readonly HashSet<Incoming> _started = [];
    private TaskCompletionSource? _changed;
    private long _mostLosses;

    /// <summary>Fails when a message could not be taken to its end.</summary>
    public Task Failed => _failed.Task;

    /// <summary>The consumer reads the whole stream, so most of what it delivers may be for other services.</summary>
    public ValueTask AddAsync(Delivery delivery, CancellationToken token)
    {
        if (!subscriber.RoutesBySubject.TryGetValue(delivery.Subject, out var route))
        {
            return unsettled.AcknowledgeAsync(delivery, token);
        }

        var losses = delivery.EarlierDeliveries > _mostLosses ? delivery.EarlierDeliveries : 0;
        _mostLosses = Math.Max(_mostLosses, losses);
        var message = new Incoming(delivery, route, subscriber.DeadLetters, this) { LostDeliveries = losses };
        Change(() => _held.Add(message));
        return _queue.Writer.WriteAsync(message, token);
    }

    public async Task<int> WaitForRoomAsync(CancellationToken token)
    {
        var room = 0;
        await UntilAsync(() => (room = _held.Room) > 0, token).ConfigureAwait(false);
        return room;
    }

    public Task UntilFinishedAsync(CancellationToken token) => UntilAsync(() => _started.Count == 0, token);

    /// <param name="abandon">Ends it, and gives up the messages that are not being observed.</param>
    /// <param name="closed">After it, nothing is acknowledged.</param>
    public async Task RunAsync(CancellationToken abandon, CancellationToken closed)
    {
        Task UntilIdleAsync() => UntilAsync(() => _started.All(message => message.IsWaiting), abandon);

        await foreach (var message in _queue.Reader.ReadAllAsync(abandon).ConfigureAwait(false))
        {
            var isSuspect = message.Delivery.EarlierDeliveries >= SuspiciousLosses;
            if (isSuspect)
            {
                await UntilIdleAsync().ConfigureAwait(false);
                await unsettled.FlushAsync(abandon).ConfigureAwait(false);
            }

            Change(() => _started.Add(message));
            _ = HandleAsync(message, abandon, closed);
            if (isSuspect)
            {
                await UntilIdleAsync().ConfigureAwait(false);
            }
        }
    }

    private async Task HandleAsync(Incoming message, CancellationToken abandon, CancellationToken closed)
    {
        try
        {
            await subscriber.Handler.HandleAsync(message, abandon).ConfigureAwait(false);
            closed.ThrowIfCancellationRequested();
            await unsettled.AcknowledgeAsync(message.Delivery, closed).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            // It stays unsettled, and is given back when the reader ends.
            if (!abandon.IsCancellationRequested)
            {
                _failed.TrySetException(exception);
            }
        }

        Change(() =>
        {
            _started.Remove(message);
            _held.Remove(message);
        });
    }

    private void Change(Action? change = null)
    {
        lock (_lock)
        {
            change?.Invoke();
            _changed?.SetResult();
            _changed = null;
        }
    }

    private async Task UntilAsync(Func<bool> condition, CancellationToken token)
    {
        while (true)
        {
            Task changed;
            lock (_lock)
            {
                if (condition())
                {
                    return;
                }

                changed = (_changed ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
            }

            await changed.WaitAsync(token).ConfigureAwait(false);
        }
    }

    private sealed class Incoming(Delivery delivery, MessageRoute route, DeadLetterStream deadLetters, MessageLine line)
        : ReceivedMessage(delivery.ToMessage(route))
    {
        public Delivery Delivery => delivery;

        protected override Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken) =>
            deadLetters.AddAsync(Content, cause, cancellationToken);

        protected override void OnWaiting() => line.Change();
    }
}
