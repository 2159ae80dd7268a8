using System.Threading.Channels;

namespace Phased;

/// <summary>The bounded queue of one background observer. Every event that is offered is either handled or reported.</summary>
internal sealed class BackgroundQueue
{
    private readonly Bus _bus;

    // The backlog is the bound. A bounded channel could not take the events of callers that must not wait, and its
    // reader would contend with the firers for one lock.
    private readonly Channel<Delivery> _channel = Channel.CreateUnbounded<Delivery>();
    private readonly Backlog _backlog;
    private readonly KeyOrder? _keys;
    private int _unstartedWorkers;

    public BackgroundQueue(Bus bus, BoundObserver observer)
    {
        _bus = bus;
        Observer = observer;
        TakesReports = observer.Definition.EventType == typeof(ObserverFailed);
        _backlog = new Backlog((long)bus.Options.QueueCapacity + observer.Definition.Concurrency);
        _unstartedWorkers = observer.Definition.Concurrency;
        _keys = observer.Definition.Concurrency > 1 ? new KeyOrder(_channel.Reader) : null;
    }

    public BoundObserver Observer { get; }

    /// <summary>Whether its observer hears of lost events. Such a queue overflows instead of dropping, and is closed last.</summary>
    public bool TakesReports { get; }

    public long Entered => _backlog.Entered;

    public long Finished => _backlog.Finished;

    /// <summary>The events that are waiting or running.</summary>
    public long Depth => _backlog.Depth;

    /// <param name="delivery">What to queue.</param>
    /// <param name="source">Where it was fired, to see whether the caller holds a transaction.</param>
    /// <param name="async">False to block.</param>
    /// <param name="token">Ends a wait for room. The event stays queued.</param>
    public ValueTask EnqueueAsync(in Delivery delivery, EventSource source, bool async, CancellationToken token)
    {
        delivery.Event.Baggage?.Waiter?.Expect();
        return _backlog.TryEnter() ? WriteAsync(delivery, async) : EnqueueWhenFullAsync(delivery, source, async, token);
    }

    /// <summary>Takes the next event for a worker.</summary>
    /// <param name="key">The order key that the worker has, before and after.</param>
    /// <param name="delivery">The event.</param>
    public bool TryTake(ref string? key, out Delivery delivery) => _keys is null ? _channel.Reader.TryRead(out delivery) : _keys.TryTake(ref key, out delivery);

    /// <summary>Returns false once the queue is closed and empty.</summary>
    public ValueTask<bool> WaitToTakeAsync() => _channel.Reader.WaitToReadAsync();

    public void Finish(in Delivery delivery, Exception? failure)
    {
        delivery.Event.Baggage?.Waiter?.Finish(failure);
        _backlog.Finish();
        _bus.Queues.OnFinished(this);
    }

    /// <summary>Takes no more events. The workers go on with those that it has.</summary>
    public void Close() => _channel.Writer.TryComplete();

    /// <summary>Reports the events of a closed queue that have not started.</summary>
    public async ValueTask AbandonAsync()
    {
        var left = _keys?.TakeAll() ?? [];
        while (_channel.Reader.TryRead(out var delivery))
        {
            left.Add(delivery);
        }

        foreach (var delivery in left)
        {
            await AbandonAsync(delivery, log: false, async: true).ConfigureAwait(false);
        }
    }

    /// <summary>Reports an event that has entered, but that the shutdown keeps from its observer.</summary>
    public async ValueTask AbandonAsync(Delivery delivery, bool log, bool async)
    {
        var reason = new OperationCanceledException($"The queue of observer {Observer.Name} was stopped, because the application is shutting down.");
        await _bus.Failures.DroppedAsync(delivery, reason, log, async).ConfigureAwait(false);
        Finish(delivery, reason);
    }

    private ValueTask WriteAsync(in Delivery delivery, bool async)
    {
        if (!_channel.Writer.TryWrite(delivery))
        {
            return AbandonAsync(delivery, log: true, async);
        }

        if (_unstartedWorkers > 0)
        {
            StartWorkerIfAllAreBusy();
        }

        return default;
    }

    /// <summary>Each event wakes every idle worker, and the concurrency may be as high as <see cref="int.MaxValue"/>.</summary>
    private void StartWorkerIfAllAreBusy()
    {
        while (Volatile.Read(ref _unstartedWorkers) is > 0 and var unstarted && Observer.Definition.Concurrency - unstarted < Depth)
        {
            if (Interlocked.CompareExchange(ref _unstartedWorkers, unstarted - 1, unstarted) == unstarted)
            {
                BackgroundWorker.StartClean(new BackgroundWorker(_bus, this).RunAsync);
                return;
            }
        }
    }

    private ValueTask EnqueueWhenFullAsync(in Delivery delivery, EventSource source, bool async, CancellationToken token)
    {
        var options = _bus.Options;
        var drops = options.WhenQueueIsFull == WhenQueueIsFull.Drop;
        if (drops && !TakesReports)
        {
            return RefuseAsync(delivery, Full(delivery, nameof(options.QueueCapacity), options.QueueCapacity), async);
        }

        if (!drops && _bus.Joiner.MayWait(source))
        {
            return _backlog.TryEnterAfterPause() ? WriteAsync(delivery, async) : WriteAndWaitAsync(delivery, async, token);
        }

        if (_backlog.TryOverflow(options.MaxQueueOverflow))
        {
            return WriteAsync(delivery, async);
        }

        // Before the outcome the firer can still be told, and its transaction rolled back.
        var refusal = Full(delivery, nameof(options.MaxQueueOverflow), options.MaxQueueOverflow);
        return delivery.Outcome == TransactionOutcome.Pending ? ValueTask.FromException(refusal) : RefuseAsync(delivery, refusal, async);
    }

    /// <summary>Writes first, so that events keep their order and a firer that stops waiting loses nothing.</summary>
    private async ValueTask WriteAndWaitAsync(Delivery delivery, bool async, CancellationToken token)
    {
        var room = _backlog.EnterAndHold();
        await WriteAsync(delivery, async).ConfigureAwait(false);
        if (async)
        {
            await room.WaitAsync(token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        else
        {
            room.GetAwaiter().GetResult();
        }
    }

    private async ValueTask RefuseAsync(Delivery delivery, Exception reason, bool async)
    {
        await _bus.Failures.DroppedAsync(delivery, reason, log: true, async).ConfigureAwait(false);
        delivery.Event.Baggage?.Waiter?.Finish(reason);
    }

    private InvalidOperationException Full(in Delivery delivery, string option, int limit) => new(
        $"The queue of observer {Observer.Name} has no room for {TypeNames.Of(delivery.Event.Payload.GetType())} " +
        $"({nameof(EventOptions)}.{option} is {limit}). Raise the limit or the observer's Concurrency, or make the observer durable.");
}
