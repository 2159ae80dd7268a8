namespace Phased.Outbox;

/// <summary>
/// The leased rows of one observer in one outbox. It takes about as many as the observer gets through in a quarter of
/// a second, so a quick observer is served in large batches, and a slow one leaves the rest to other instances.
/// </summary>
internal sealed class ObserverQueue(
    DurableObserver observer, RowRunner runner, Leases leases, ResultWriter results, TurnPasser turns, WakeSignal wake, CancellationToken stopping)
{
    private const double Lookahead = 250;
    private const int LargestPrefetch = 512;

    /// <summary>Beyond this, results are not being stored, and handing over more would only fill the memory.</summary>
    private const int MostHeld = 20_000;

    private readonly Queue<LeasedRow> _rows = new();
    private readonly int _concurrency = Math.Clamp(observer.Observer.Concurrency, 1, MostHeld / 2);
    private double _callTime = double.NaN;
    private int _inFlight;
    private int _running;
    private int _parkedSinceLastClaim;

    public DurableObserver Observer => observer;

    public Backlog[] Backlogs { get; } = [.. observer.Names.Select(name => new Backlog(name))];

    public bool HasBacklog => Array.Exists(Backlogs, static backlog => backlog.IsDue);

    public bool WantsRows => HasBacklog && _inFlight <= PrefetchLimit / 2;

    public bool IsCrowded => HasBacklog && _inFlight > PrefetchLimit / 2;

    public bool IsRunning => Volatile.Read(ref _running) > 0;

    /// <summary>How many rows to claim. Rows that only get parked take no room, so the claims grow while there are such.</summary>
    public int ClaimSize => Math.Clamp(PrefetchLimit - _inFlight + (2 * _parkedSinceLastClaim), 1, IOutboxStore.BatchSize);

    private int PrefetchLimit
    {
        get
        {
            var least = Math.Max(4, 2 * _concurrency);
            return double.IsNaN(_callTime) ? least : (int)Math.Max(least, Math.Min(LargestPrefetch, Lookahead * _concurrency / _callTime));
        }
    }

    public Backlog BacklogOf(string name) => Backlogs[observer.Names.IndexOf(name)];

    /// <summary>Whether a writer may lease one more row, besides those that it already has.</summary>
    public bool HasRoom(int taken) =>
        _inFlight + taken < PrefetchLimit && !Backlogs[0].IsBehind && leases.Count < MostHeld && !stopping.IsCancellationRequested;

    /// <summary>A writer has left rows for any worker to claim.</summary>
    public void NoteFreeRows()
    {
        Backlogs[0].NoteWritten();
        wake.WakeBy(Moment.AtOnce);
    }

    public void OnClaimed(List<StoredRow> rows, double leasedAt)
    {
        _parkedSinceLastClaim = 0;
        foreach (var row in rows.OrderBy(row => row.Seq))
        {
            Accept(new LeasedRow(row, this, leasedAt));
        }
    }

    /// <summary>Takes a row that has just been leased.</summary>
    public void Accept(LeasedRow row)
    {
        if (!leases.TryAdd(row))
        {
            return;
        }

        Interlocked.Increment(ref _inFlight);
        if (row.Row.Waits)
        {
            turns.Add(row);
        }
        else
        {
            Enqueue(row);
        }
    }

    /// <summary>Queues an accepted row that may be delivered.</summary>
    public void Enqueue(LeasedRow row)
    {
        bool needsRunner;
        lock (_rows)
        {
            _rows.Enqueue(row);
            needsRunner = _running < _concurrency;
            _running += needsRunner ? 1 : 0;
        }

        if (needsRunner)
        {
            // Unsafe, so that the call inherits nothing of the committer.
            ThreadPool.UnsafeQueueUserWorkItem(static queue => _ = queue.DrainAsync(), this, preferLocal: false);
        }
        else if (stopping.IsCancellationRequested)
        {
            GiveBack();
        }
    }

    public void OnParked(int count)
    {
        Interlocked.Add(ref _inFlight, -count);
        _parkedSinceLastClaim = Math.Min(_parkedSinceLastClaim + count, IOutboxStore.BatchSize);
    }

    public void NoteCallTime(double milliseconds) =>
        _callTime = double.IsNaN(_callTime) ? milliseconds : _callTime + ((milliseconds - _callTime) / 4);

    public void Finish(LeasedRow row, DeliveryResult result)
    {
        if (!row.TrySetResult(result))
        {
            return;
        }

        Interlocked.Decrement(ref _inFlight);
        if (result is DeliveryResult.Delivered && row.Row.OrderKey is not null)
        {
            turns.Add(row);
        }
        else
        {
            results.Add(row);
        }

        if (WantsRows)
        {
            wake.WakeBy(Moment.AtOnce);
        }
    }

    /// <summary>Gives back the rows that have not started.</summary>
    public void GiveBack()
    {
        while (Take() is { } row)
        {
            Finish(row, new DeliveryResult.Untried());
        }
    }

    private LeasedRow? Take()
    {
        lock (_rows)
        {
            return _rows.TryDequeue(out var row) ? row : null;
        }
    }

    /// <summary>For a runner, which ends if it gets none.</summary>
    private LeasedRow? TakeOrRetire()
    {
        lock (_rows)
        {
            _running -= _rows.Count == 0 ? 1 : 0;
            return Take();
        }
    }

    private async Task DrainAsync()
    {
        while (TakeOrRetire() is { } row)
        {
            await runner.RunAsync(row).ConfigureAwait(false);
        }
    }
}
