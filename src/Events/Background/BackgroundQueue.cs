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
    private readonly QueueMemory _memory;
    private readonly QueueFootprint _footprint;
    private readonly QueueLog _log;
    private readonly WeakReference<object> _lastRead = new(null!);
    private int _unstartedWorkers;
    private long _nextMemoryReading;

    // Whether there is something to undo once the queue is empty. It spares the workers a look at the depth after each event.
    private volatile bool _hasBacklogState;

    public BackgroundQueue(Bus bus, BoundObserver observer, QueueMemory memory)
    {
        _bus = bus;
        Observer = observer;
        TakesReports = observer.Definition.EventType == typeof(ObserverFailed);
        _backlog = new Backlog((long)bus.Options.QueueCapacity + observer.Definition.Concurrency);
        _unstartedWorkers = observer.Definition.Concurrency;
        _keys = observer.Definition.Concurrency > 1 ? new KeyOrder(_channel.Reader) : null;
        _memory = memory;
        _footprint = memory.Add(_backlog);
        _log = new QueueLog(observer.Name, bus.Failures);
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

        // Counting the bytes that the process allocates, not the events, makes the readings keep pace with payloads of any size.
        if (GC.GetTotalAllocatedBytes() >= Volatile.Read(ref _nextMemoryReading))
        {
            ReadMemory(delivery.Event.Payload);
        }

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
        if (_hasBacklogState && Depth == 0)
        {
            OnEmpty();
        }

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

    private void ReadMemory(object payload)
    {
        // A reading compares two events. Peeking into the channel would keep its events alive after they have been handled.
        var hasNeighbour = _lastRead.TryGetTarget(out var neighbour);
        _lastRead.SetTarget(payload);
        if (!hasNeighbour)
        {
            return;
        }

        var reading = _memory.Read(_footprint, payload, neighbour!);
        Volatile.Write(ref _nextMemoryReading, reading.NextAt);
        _backlog.SetCeiling(reading.MostEvents ?? long.MaxValue);
        if (reading.IsGrowing)
        {
            WarnOfGrowth();
        }
    }

    private void WarnOfGrowth()
    {
        _hasBacklogState = true;
        _log.WarnOfGrowth(Depth);
    }

    private void OnEmpty()
    {
        _hasBacklogState = false;
        _backlog.SetCeiling(long.MaxValue);
        _log.OnEmpty();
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
            return RefuseAsync(delivery, NoteRefusal(delivery, nameof(options.QueueCapacity), options.QueueCapacity), async);
        }

        if (!drops && _bus.Joiner.MayWait(source))
        {
            return _backlog.TryEnterAfterPause() ? WriteAsync(delivery, async) : WriteAndWaitAsync(delivery, async, token);
        }

        if (_backlog.TryOverflow(options.MaxQueueOverflow))
        {
            if (_backlog.Overflow() > options.MaxQueueOverflow / 10)
            {
                WarnOfGrowth();
            }

            return WriteAsync(delivery, async);
        }

        // Before the outcome the firer can still be told, and its transaction rolled back. A report has no firer to tell.
        var refusal = NoteRefusal(delivery, nameof(options.MaxQueueOverflow), options.MaxQueueOverflow);
        return delivery is { Outcome: TransactionOutcome.Pending, Event.Payload: not ObserverFailed }
            ? ValueTask.FromException(refusal)
            : RefuseAsync(delivery, refusal, async);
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
        await _bus.Failures.DroppedAsync(delivery, reason, log: !QueueLog.IsCounted(reason), async).ConfigureAwait(false);
        delivery.Event.Baggage?.Waiter?.Finish(reason);
    }

    /// <summary>Names the given limit on the number of events, unless memory has set a lower one.</summary>
    private InvalidOperationException NoteRefusal(in Delivery delivery, string option, int limit)
    {
        if (_backlog.Ceiling != long.MaxValue)
        {
            (option, limit) = (nameof(EventOptions.MaxQueueMemoryPercent), _bus.Options.QueueMemoryPercent);
        }

        var refusal = new InvalidOperationException(
            $"The queue of observer {Observer.Name} has no room for {TypeNames.Of(delivery.Event.Payload.GetType())} " +
            $"({nameof(EventOptions)}.{option} is {limit}). Raise the limit or the observer's Concurrency, or make the observer durable.");
        _hasBacklogState = true;
        _log.Count(refusal);
        return refusal;
    }
}
