namespace Phased.Outbox;

/// <summary>What all queues of a worker share.</summary>
internal sealed record QueueParts(
    RowRunner Runner, RowFinisher Finisher, TurnPasser Turns, Leases Leases, Outage Outage, WakeSignal Wake, CancellationToken Stopping);

/// <summary>
/// The leased rows of one observer in one outbox. It takes about as many as the observer gets through in a quarter of
/// a second, so a quick observer is served in large batches, and a slow one leaves the rest to other instances.
/// </summary>
internal sealed class ObserverQueue
{
    private const double Lookahead = 250;
    private const int LargestPrefetch = 512;
    private const int MostRunning = 10_000;

    private readonly QueueParts _parts;
    private readonly RowLine _line;
    private readonly int _batchSize;
    private readonly int _concurrency;
    private double _callTime = double.NaN;
    private int _inFlight;
    private int _parkedSinceLastClaim;
    private int _slowCalls;
    private bool _wasStalled;

    public ObserverQueue(DurableObserver observer, ObserverSlots slots, QueueParts parts)
    {
        (Observer, Slots, _parts) = (observer, slots, parts);
        _batchSize = Math.Max(1, observer.Observer.BatchSize);
        _concurrency = Math.Clamp(observer.Observer.Policy.Concurrency, 1, MostRunning / _batchSize);
        _line = new RowLine(_concurrency, _batchSize);
        int[] formats = [StoredRow.FirstFormat, StoredRow.LatestFormat];
        Backlogs = [.. observer.Names.SelectMany(name => formats.Select(format => new Backlog(new RowRange(name, format))))];
    }

    public DurableObserver Observer { get; }

    public ObserverSlots Slots { get; }

    /// <summary>The first two are where new rows go, one for each format.</summary>
    public Backlog[] Backlogs { get; }

    public bool HasBacklog => Array.Exists(Backlogs, static backlog => backlog.IsDue);

    public bool WantsRows => HasBacklog && _inFlight <= PrefetchLimit / 2 && TakesRows;

    public bool IsCrowded => (HasBacklog && _inFlight > PrefetchLimit / 2) || IsStalled;

    public bool IsRunning => _line.HasRunners;

    /// <summary>How many rows to claim. Rows that only get parked take no room, so the claims grow while there are such.</summary>
    public int ClaimSize
    {
        get
        {
            var rows = Math.Min(PrefetchLimit - _inFlight + (2 * _parkedSinceLastClaim), IOutboxStore.BatchSize);
            return Math.Max(1, rows / _batchSize) * _batchSize;
        }
    }

    /// <summary>Whether slow calls have all its runners, or all the slots that it shares with other databases.</summary>
    private bool IsStalled => Volatile.Read(ref _slowCalls) >= _line.Capacity || Slots.IsStalled;

    private bool TakesRows => !IsStalled && !_parts.Leases.AreFull && !_parts.Stopping.IsCancellationRequested;

    /// <summary>A whole number of batches, so that none is cut short while rows are waiting.</summary>
    private int PrefetchLimit
    {
        get
        {
            var least = Math.Max(4 / _batchSize, 2 * _concurrency);
            var calls = double.IsNaN(_callTime) ? 0 : (int)Math.Min(LargestPrefetch / _batchSize, Lookahead * _concurrency / _callTime);
            return Math.Max(least, calls) * _batchSize;
        }
    }

    public Backlog BacklogOf(RowRange range) =>
        Array.Find(Backlogs, backlog => (backlog.Range.Observer, backlog.Range.Format) == (range.Observer, range.Format))!;

    /// <summary>Whether a writer may lease one more row, besides those that it already has.</summary>
    public bool HasRoom(int taken) => _inFlight + taken < PrefetchLimit && !Backlogs[0].IsBehind && !Backlogs[1].IsBehind && TakesRows;

    /// <summary>A writer has left rows for any worker to claim.</summary>
    public void NoteFreeRows(int format)
    {
        BacklogOf(new RowRange(Observer.Name, format)).NoteWritten();
        _parts.Wake.WakeBy(Moment.AtOnce);
    }

    public void OnClaimed(List<StoredRow> rows, double leasedAt)
    {
        _parkedSinceLastClaim = 0;
        Accept(rows.OrderBy(static row => row.Seq).Select(row => new LeasedRow(row, this, leasedAt)));
    }

    /// <summary>Takes rows that have just been leased. They are queued at once, so that a batch finds them all.</summary>
    public void Accept(IEnumerable<LeasedRow> rows)
    {
        var ready = new List<LeasedRow>(1);
        foreach (var row in rows.Where(TryHold))
        {
            if (row.Row.Waits)
            {
                _parts.Turns.Add(row);
            }
            else
            {
                ready.Add(row);
            }
        }

        Enqueue(ready);
    }

    /// <summary>Begins to keep a row's lease. Returns false if that is being kept already.</summary>
    public bool TryHold(LeasedRow row)
    {
        if (!_parts.Leases.TryAdd(row))
        {
            return false;
        }

        Interlocked.Increment(ref _inFlight);
        return true;
    }

    /// <summary>Queues held rows that may be delivered.</summary>
    public void Enqueue(IReadOnlyList<LeasedRow> rows) => StartRunners(_line.AddLast(rows));

    /// <summary>Queues rows again, ahead of the others.</summary>
    public void PutBack(IReadOnlyList<LeasedRow> rows) => StartRunners(_line.AddFirst(rows));

    /// <summary>Whether a row's call may begin. A transaction could not finish it while it is locked, or its database is away.</summary>
    public bool MayStart(LeasedRow row) =>
        _parts.Leases.IsLive(row) && !row.IsLost && (row.Observer.Transactional is null || (!row.IsLocked && _parts.Outage.Failures == 0));

    /// <summary>Has a row that may not start wait for the worker, without a runner or a slot.</summary>
    public void Postpone(LeasedRow row)
    {
        if (row.IsLost)
        {
            Finish(row, new DeliveryResult.Gone());
            return;
        }

        _line.SetAside(row);

        // One that is locked is tried again soon enough, and asking for it would only spin.
        if (!row.IsLocked)
        {
            _parts.Leases.RequestRenewal();
        }

        GiveBackIfStopping();
    }

    /// <summary>Called after each of the worker's rounds.</summary>
    public void Resume()
    {
        if (_line.TakeSetAside(row => row.IsLost || MayStart(row)) is { Count: > 0 } rows)
        {
            PutBack(rows);
        }
    }

    /// <summary>Lets other instances have the rows of a stalled observer, and claims again once it moves.</summary>
    public void Watch()
    {
        var isStalled = IsStalled;
        if (isStalled)
        {
            GiveBack();
        }
        else if (_wasStalled)
        {
            _parts.Wake.WakeBy(Moment.AtOnce);
        }

        _wasStalled = isStalled;
    }

    /// <summary>Stands in for a runner whose call only waits for the database.</summary>
    public void AddSpareRunner(List<LeasedRow> waiting)
    {
        waiting.ForEach(FreeRoom);
        StartRunners(_line.ChangeCapacity(1));
    }

    public void RemoveSpareRunner() => StartRunners(_line.ChangeCapacity(-1));

    public void OnSlowCallFound() => Interlocked.Increment(ref _slowCalls);

    public void OnSlowCallEnded() => Interlocked.Decrement(ref _slowCalls);

    public void OnParked(IReadOnlyCollection<LeasedRow> rows)
    {
        _parkedSinceLastClaim = Math.Min(_parkedSinceLastClaim + rows.Count, IOutboxStore.BatchSize);
        foreach (var row in rows)
        {
            FreeRoom(row);
        }
    }

    public void NoteCallTime(double milliseconds) =>
        _callTime = double.IsNaN(_callTime) ? milliseconds : _callTime + ((milliseconds - _callTime) / 4);

    public void Finish(LeasedRow row, DeliveryResult result)
    {
        if (row.TrySetResult(result))
        {
            _parts.Finisher.Finish(row);
            FreeRoom(row);
        }
    }

    public void FreeRoom(LeasedRow row)
    {
        if (row.TryFreeRoom())
        {
            Interlocked.Decrement(ref _inFlight);
        }

        if (WantsRows)
        {
            _parts.Wake.WakeBy(Moment.AtOnce);
        }
    }

    /// <summary>Gives back the rows that have not started.</summary>
    public void GiveBack() => _line.TakeAll().ForEach(row => Finish(row, new DeliveryResult.Untried()));

    private void GiveBackIfStopping()
    {
        if (_parts.Stopping.IsCancellationRequested)
        {
            GiveBack();
        }
    }

    private void StartRunners(int count)
    {
        GiveBackIfStopping();
        for (var started = 0; started < count; started++)
        {
            // Unsafe, so that the call inherits nothing of the committer.
            ThreadPool.UnsafeQueueUserWorkItem(static queue => _ = queue.DrainAsync(), this, preferLocal: false);
        }
    }

    private async Task DrainAsync()
    {
        while (_line.TakeOrRetire() is { } rows)
        {
            await _parts.Runner.RunAsync(rows).ConfigureAwait(false);
        }
    }
}
