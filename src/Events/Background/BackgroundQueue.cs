using System.Threading.Channels;

namespace Phased;

/// <summary>The bounded queue of one background observer. Every event that is offered is either handled or reported.</summary>
internal sealed class BackgroundQueue : IQueueStatus
{
    private readonly BackgroundQueues _all;
    private readonly QueueServices _services;

    // The backlog is the bound. A bounded channel could not take the events of callers that must not wait, and its
    // reader would contend with the firers for one lock.
    private readonly Channel<ObserverDelivery> _channel = Channel.CreateUnbounded<ObserverDelivery>();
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

    public BackgroundQueue(BoundObserver observer, BackgroundQueues all, QueueMemory memory, QueueServices services)
    {
        _all = all;
        _services = services;
        Observer = observer;
        TakesReports = observer.Definition.EventType == typeof(ObserverFailed);
        _backlog = new Backlog((long)services.Options.QueueCapacity + observer.Policy.Concurrency);
        _unstartedWorkers = observer.Policy.Concurrency;
        _keys = observer.Policy.Concurrency > 1 ? new KeyOrder(_channel.Reader) : null;
        _memory = memory;
        _footprint = memory.Add(_backlog);
        _log = new QueueLog(observer.Name, services.Log);
    }

    public BoundObserver Observer { get; }

    /// <summary>Whether its observer hears of lost events. Such a queue overflows instead of dropping, and is closed last.</summary>
    public bool TakesReports { get; }

    public long Entered => _backlog.Entered;

    public long Finished => _backlog.Finished;

    /// <summary>The events that are waiting or running.</summary>
    public long Depth => _backlog.Depth;

    /// <param name="delivery">What to queue.</param>
    /// <param name="origin">Where it was fired, to see whether the caller holds a transaction.</param>
    /// <param name="execution">Its token ends a wait for room. The event stays queued.</param>
    public ValueTask EnqueueAsync(in ObserverDelivery delivery, FireOrigin origin, Execution execution)
    {
        delivery.NoteQueued();

        // Counting the bytes that the process allocates, not the events, makes the readings keep pace with payloads of any size.
        if (GC.GetTotalAllocatedBytes() >= Volatile.Read(ref _nextMemoryReading))
        {
            ReadMemory(delivery.Occurrence.Payload);
        }

        return _backlog.TryEnter() ? WriteAsync(delivery, execution) : EnqueueWhenFullAsync(delivery, origin, execution);
    }

    /// <summary>Takes the next event for a worker.</summary>
    /// <param name="key">The order key that the worker has, before and after.</param>
    /// <param name="delivery">The event.</param>
    public bool TryTake(ref string? key, out ObserverDelivery delivery) =>
        _keys is null ? _channel.Reader.TryRead(out delivery) : _keys.TryTake(ref key, out delivery);

    /// <summary>Returns false once the queue is closed and empty.</summary>
    public ValueTask<bool> WaitToTakeAsync() => _channel.Reader.WaitToReadAsync();

    public void Finish(in ObserverDelivery delivery, Exception? failure)
    {
        delivery.NoteFinished(failure);
        _backlog.Finish();
        if (_hasBacklogState && Depth == 0)
        {
            OnEmpty();
        }

        _all.OnFinished(this);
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
            await AbandonAsync(delivery).ConfigureAwait(false);
        }
    }

    /// <summary>Reports an event that was still queued at the shutdown timeout. The number of those has been logged.</summary>
    public ValueTask AbandonAsync(ObserverDelivery delivery)
    {
        var reason = Stopped();
        FailureReporter.MarkLoggedInTotal(reason);
        return DropAsync(delivery, reason, Execution.Asynchronous());
    }

    private OperationCanceledException Stopped() =>
        new($"The queue of observer {Observer.Name} was stopped, because the application is shutting down.");

    /// <summary>Reports an event that has entered the queue, but will not reach its observer.</summary>
    private async ValueTask DropAsync(ObserverDelivery delivery, Exception reason, Execution execution)
    {
        await _services.Failures.DroppedAsync(delivery, reason, execution).ConfigureAwait(false);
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

    private ValueTask WriteAsync(in ObserverDelivery delivery, Execution execution)
    {
        if (!_channel.Writer.TryWrite(delivery))
        {
            return DropAsync(delivery, Stopped(), execution);
        }

        if (_unstartedWorkers > 0)
        {
            StartWorkerIfAllAreBusy();
        }

        return default;
    }

    /// <summary>
    /// Workers start only on demand, because each event wakes every idle one, and the concurrency may be as high as
    /// <see cref="int.MaxValue"/>.
    /// </summary>
    private void StartWorkerIfAllAreBusy()
    {
        while (Volatile.Read(ref _unstartedWorkers) is > 0 and var unstarted && Observer.Policy.Concurrency - unstarted < Depth)
        {
            if (Interlocked.CompareExchange(ref _unstartedWorkers, unstarted - 1, unstarted) == unstarted)
            {
                BackgroundWorker.StartClean(new BackgroundWorker(this, _all, _services).RunAsync);
                return;
            }
        }
    }

    private ValueTask EnqueueWhenFullAsync(in ObserverDelivery delivery, FireOrigin origin, Execution execution)
    {
        var options = _services.Options;
        var drops = options.WhenQueueIsFull == WhenQueueIsFull.Drop;
        if (drops && !TakesReports)
        {
            return RefuseAsync(delivery, NoteRefusal(delivery, nameof(options.QueueCapacity), options.QueueCapacity), execution);
        }

        if (!drops && _services.Joiner.MayWait(origin))
        {
            return _backlog.TryEnterAfterPause() ? WriteAsync(delivery, execution) : WriteAndWaitAsync(delivery, execution);
        }

        if (_backlog.TryOverflow(options.MaxQueueOverflow))
        {
            if (_backlog.Overflow() > options.MaxQueueOverflow / 10)
            {
                WarnOfGrowth();
            }

            return WriteAsync(delivery, execution);
        }

        // Before the outcome the firer can still be told, and its transaction rolled back. A report has no firer to tell.
        var refusal = NoteRefusal(delivery, nameof(options.MaxQueueOverflow), options.MaxQueueOverflow);
        return delivery is { Outcome: TransactionOutcome.Pending, Occurrence.Payload: not ObserverFailed }
            ? ValueTask.FromException(refusal)
            : RefuseAsync(delivery, refusal, execution);
    }

    /// <summary>Writes first, so that events keep their order and a firer that stops waiting loses nothing.</summary>
    private async ValueTask WriteAndWaitAsync(ObserverDelivery delivery, Execution execution)
    {
        var room = _backlog.EnterAndHold();
        await WriteAsync(delivery, execution).ConfigureAwait(false);
        if (execution.IsAsynchronous)
        {
            await room.WaitAsync(execution.CancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        else
        {
            room.GetAwaiter().GetResult();
        }
    }

    private async ValueTask RefuseAsync(ObserverDelivery delivery, Exception reason, Execution execution)
    {
        await _services.Failures.DroppedAsync(delivery, reason, execution).ConfigureAwait(false);
        delivery.NoteFinished(reason);
    }

    /// <summary>Names the given limit on the number of events, unless memory has set a lower one.</summary>
    private InvalidOperationException NoteRefusal(in ObserverDelivery delivery, string option, int limit)
    {
        if (_backlog.Ceiling != long.MaxValue)
        {
            (option, limit) = (nameof(EventOptions.MaxQueueMemoryPercent), _services.Options.QueueMemoryPercent);
        }

        var refusal = new InvalidOperationException(
            $"The queue of observer {Observer.Name} has no room for {TypeNames.Of(delivery.Occurrence.Payload.GetType())} " +
            $"({nameof(EventOptions)}.{option} is {limit}). Raise the limit or the observer's Concurrency, or make the observer durable.");
        _hasBacklogState = true;
        _log.Count(refusal);
        return refusal;
    }
}
