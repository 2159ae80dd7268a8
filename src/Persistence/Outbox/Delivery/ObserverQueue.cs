namespace Phased;

/// <summary>
/// The leased rows of one observer in one outbox. It takes about as many as the observer gets through in a quarter of
/// a second, so a quick observer is served in large batches, and a slow one leaves the rest to other instances.
/// </summary>
internal sealed class ObserverQueue(OutboxWorker worker, DurableObserver observer, RowRunner runner)
{
    private const double Lookahead = 250;
    private const int LargestWindow = 512;

    /// <summary>Beyond this, verdicts are not being stored, and handing over more would only fill the memory.</summary>
    private const int MostHeld = 20_000;

    private readonly Queue<LeasedRow> _rows = new();
    private readonly int _concurrency = Math.Clamp(observer.Observer.Concurrency, 1, MostHeld / 2);
    private double _callTime = double.NaN;
    private int _depth;
    private int _running;

    public OutboxWorker Worker => worker;

    public DurableObserver Observer => observer;

    public FreeRows[] Backlogs { get; } = [.. observer.Names.Select(name => new FreeRows(name))];

    public bool HasBacklog => Array.Exists(Backlogs, static backlog => backlog.IsDue);

    public bool WantsRows => HasBacklog && _depth <= Window / 2;

    public bool IsCrowded => HasBacklog && _depth > Window / 2;

    public bool IsRunning => Volatile.Read(ref _running) > 0;

    /// <summary>How many rows to claim. Rows that only get parked take no room, so the claims grow while there are such.</summary>
    public int Room => Window - _depth + (2 * Skimmed);

    /// <summary>How many rows have been parked since the last claim.</summary>
    public int Skimmed { get; set; }

    private int Window
    {
        get
        {
            var least = Math.Max(4, 2 * _concurrency);
            return double.IsNaN(_callTime) ? least : (int)Math.Max(least, Math.Min(LargestWindow, Lookahead * _concurrency / _callTime));
        }
    }

    public FreeRows BacklogOf(string name) => Backlogs[observer.Names.IndexOf(name)];

    /// <summary>Whether a writer may lease one more row, besides those that it already has.</summary>
    public bool HasRoom(int taken) => _depth + taken < Window && !Backlogs[0].IsBehind && worker.Leases.Count < MostHeld && !worker.IsStopping;

    public void NoteFreeRows() => Backlogs[0].NoteWritten();

    /// <summary>Takes a row that has just been leased.</summary>
    public void Accept(LeasedRow row)
    {
        if (!worker.Leases.TryAdd(row))
        {
            return;
        }

        Interlocked.Increment(ref _depth);
        if (row.Row.Waits)
        {
            worker.Turns.Add(row);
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
        else if (worker.IsStopping)
        {
            GiveBack();
        }
    }

    public void OnParked(int count)
    {
        Interlocked.Add(ref _depth, -count);
        Skimmed = Math.Min(Skimmed + count, LeaseStatements.Batch);
    }

    public void NoteCallTime(double milliseconds) => _callTime = double.IsNaN(_callTime) ? milliseconds : _callTime + ((milliseconds - _callTime) / 4);

    public void Finish(LeasedRow row, Verdict verdict)
    {
        if (!row.TryJudge(verdict))
        {
            return;
        }

        Interlocked.Decrement(ref _depth);
        if (verdict is Verdict.Delivered && row.Row.OrderKey is not null)
        {
            worker.Turns.Add(row);
        }
        else
        {
            worker.Verdicts.Add(row);
        }

        if (WantsRows)
        {
            worker.WakeBy(Moment.AtOnce);
        }
    }

    /// <summary>Gives back the rows that have not started.</summary>
    public void GiveBack()
    {
        while (Take(isRunner: false) is { } row)
        {
            Finish(row, new Verdict.Untried());
        }
    }

    private LeasedRow? Take(bool isRunner)
    {
        lock (_rows)
        {
            _running -= isRunner && _rows.Count == 0 ? 1 : 0;
            return _rows.TryDequeue(out var row) ? row : null;
        }
    }

    private async Task DrainAsync()
    {
        while (Take(isRunner: true) is { } row)
        {
            await runner.RunAsync(row).ConfigureAwait(false);
        }
    }
}
