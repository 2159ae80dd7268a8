using System.Runtime.InteropServices;
using System.Threading.Channels;

namespace Phased;

/// <summary>The bounded channel of one background observer. Every event that enters is either handled or reported.</summary>
internal sealed class BackgroundQueue
{
    private readonly Bus _bus;
    private readonly Channel<Delivery> _channel;
    private Counts _counts;
    private int _overflow;

    public BackgroundQueue(Bus bus, BoundObserver observer)
    {
        _bus = bus;
        Observer = observer;
        _channel = Channel.CreateBounded<Delivery>(bus.Options.QueueCapacity);
        Keys = observer.Definition.Concurrency > 1 ? new KeyOrder(_channel.Reader, bus.Options.QueueCapacity) : null;
    }

    public BoundObserver Observer { get; }

    public ChannelReader<Delivery> Reader => _channel.Reader;

    /// <summary>Null with one worker, which keeps every order by itself.</summary>
    public KeyOrder? Keys { get; }

    public long Entered => Volatile.Read(ref _counts.Entered);

    public long Finished => Volatile.Read(ref _counts.Finished);

    /// <summary>The events that are waiting or running.</summary>
    public long Depth => -Finished + Entered;

    /// <param name="delivery">What to queue.</param>
    /// <param name="source">Where it was fired, to see whether the caller holds a transaction.</param>
    /// <param name="async">False to block.</param>
    /// <param name="token">Ends a wait for room. The event stays queued.</param>
    public ValueTask EnqueueAsync(in Delivery delivery, EventSource source, bool async, CancellationToken token)
    {
        delivery.Event.Baggage?.Waiter?.Expect();
        Interlocked.Increment(ref _counts.Entered);
        return _channel.Writer.TryWrite(delivery) ? ValueTask.CompletedTask : EnqueueWhenFullAsync(delivery, source, async, token);
    }

    public void Finish(in Delivery delivery, Exception? failure)
    {
        delivery.Event.Baggage?.Waiter?.Finish(failure);
        Interlocked.Increment(ref _counts.Finished);
        _bus.Queues.OnFinished(this);
    }

    /// <summary>Takes no more events, and reports those that have not started.</summary>
    public async ValueTask CloseAsync()
    {
        // Reading first lets writers that wait for room move in, so that their events are reported before this returns.
        var left = TakeAll();
        _channel.Writer.TryComplete();
        left.AddRange(TakeAll());
        left.InsertRange(0, Keys?.TakeParked() ?? []);
        foreach (var delivery in left)
        {
            await DropAsync(delivery, Stopped(), log: false, async: true).ConfigureAwait(false);
        }
    }

    public async ValueTask DropAsync(Delivery delivery, Exception reason, bool log, bool async)
    {
        await _bus.Failures.DroppedAsync(delivery, reason, log, async).ConfigureAwait(false);
        Finish(delivery, reason);
    }

    public OperationCanceledException Stopped() => new($"The queue of observer {Observer.Name} was stopped, because the application is shutting down.");

    private List<Delivery> TakeAll()
    {
        var all = new List<Delivery>();
        while (Reader.TryRead(out var delivery))
        {
            all.Add(delivery);
        }

        return all;
    }

    private async ValueTask EnqueueWhenFullAsync(Delivery delivery, EventSource source, bool async, CancellationToken token)
    {
        var options = _bus.Options;
        if (_bus.Queues.IsClosed || options.WhenQueueIsFull == WhenQueueIsFull.Drop)
        {
            var reason = _bus.Queues.IsClosed ? Stopped() : (Exception)Full(delivery, nameof(options.QueueCapacity), options.QueueCapacity);
            await DropAsync(delivery, reason, log: true, async).ConfigureAwait(false);
        }
        else if (_bus.Joiner.MayWait(source))
        {
            var write = WriteAsync(delivery, overflows: false);
            if (token.CanBeCanceled && !write.IsCompleted)
            {
                await ((Task)write.AsTask().WaitAsync(token)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
            else
            {
                await write.WaitUnless(async).ConfigureAwait(false);
            }
        }
        else if (Interlocked.Increment(ref _overflow) <= options.MaxQueueOverflow)
        {
            // The channel keeps waiting writes in order, so one that nobody awaits is an event queued past the capacity.
            _ = WriteAsync(delivery, overflows: true).AsTask();
        }
        else
        {
            Interlocked.Decrement(ref _overflow);
            var refusal = Full(delivery, nameof(options.MaxQueueOverflow), options.MaxQueueOverflow);
            if (delivery.Outcome == TransactionOutcome.Pending)
            {
                Finish(delivery, refusal);
                throw refusal;
            }

            await DropAsync(delivery, refusal, log: true, async).ConfigureAwait(false);
        }
    }

    private async ValueTask WriteAsync(Delivery delivery, bool overflows)
    {
        try
        {
            await _channel.Writer.WriteAsync(delivery).ConfigureAwait(false);
        }
        catch (ChannelClosedException)
        {
            await DropAsync(delivery, Stopped(), log: true, async: true).ConfigureAwait(false);
        }

        if (overflows)
        {
            Interlocked.Decrement(ref _overflow);
        }
    }

    private InvalidOperationException Full(in Delivery delivery, string option, int limit) => new(
        $"The queue of observer {Observer.Name} has no room for {TypeNames.Of(delivery.Event.Payload.GetType())} " +
        $"({nameof(EventOptions)}.{option} is {limit}). Raise the limit or the observer's Concurrency, or make the observer durable.");

    /// <summary>Firers write one count and workers the other, so each has a cache line to itself.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 192)]
    private struct Counts
    {
        [FieldOffset(64)]
        public long Entered;

        [FieldOffset(128)]
        public long Finished;
    }
}
