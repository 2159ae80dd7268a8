namespace Phased.Outbox;

/// <summary>
/// Runs the workers of all outboxes on a few threads, and watches them on one more. They are not the pool's, because observers
/// that starve it must not cost a worker its leases. A thread that a database keeps waiting is replaced, so it delays no other.
/// </summary>
internal sealed class WorkerThreads
{
    private const int MostAtWork = 8;

    /// <summary>After how many milliseconds a round counts as stuck.</summary>
    private const double StuckAfter = 500;

    /// <summary>After how many milliseconds without a round a spare thread ends.</summary>
    private const double SpareLife = 10_000;

    private readonly object _gate = new();
    private readonly HashSet<WakeSignal> _all = [];
    private readonly SortedSet<WakeSignal> _sleeping = new(Comparer<WakeSignal>.Create(
        static (left, right) => (left.DueAt, left.Number).CompareTo((right.DueAt, right.Number))));

    /// <summary>When each thread that is in a round began it.</summary>
    private readonly Dictionary<Thread, double> _busySince = [];
    private WakeSignal[]? _watched;
    private int _threads;
    private bool _hasWatcher;

    private int IdleThreads => _threads - _busySince.Count;

    private int UnstuckThreads => _threads - _busySince.Values.Count(static since => Moment.Now - since > StuckAfter);

    public void Add(WakeSignal signal)
    {
        lock (_gate)
        {
            _all.Add(signal);
            _watched = null;
            EndRound(signal, Moment.AtOnce);
            AddThreadIfNoneIsFree();
            if (!_hasWatcher)
            {
                _hasWatcher = true;
                Start(WatchAll, "Phased outbox watch");
            }
        }
    }

    public void Remove(WakeSignal signal)
    {
        lock (_gate)
        {
            _all.Remove(signal);
            _watched = null;
            Monitor.PulseAll(_gate);
        }
    }

    public void BringForward(WakeSignal signal, double at)
    {
        lock (_gate)
        {
            if (at >= signal.DueAt)
            {
                return;
            }

            var isAsleep = _sleeping.Remove(signal);
            signal.DueAt = at;
            if (isAsleep)
            {
                PutToSleep(signal);
            }
        }
    }

    public void EndRound(WakeSignal signal, double next)
    {
        lock (_gate)
        {
            signal.DueAt = Math.Min(signal.DueAt, next);
            PutToSleep(signal);
        }
    }

    private static void Start(ThreadStart run, string name) => new Thread(run) { IsBackground = true, Name = name }.UnsafeStart();

    /// <summary>What is due counts as due now, so that busy workers take turns with all others.</summary>
    private void PutToSleep(WakeSignal signal)
    {
        signal.DueAt = Math.Max(signal.DueAt, Moment.Now);
        _sleeping.Add(signal);
        if (_sleeping.Min == signal)
        {
            Monitor.Pulse(_gate);
        }
    }

    private void AddThreadIfNoneIsFree()
    {
        if (_sleeping.Count > 0 && IdleThreads == 0 && UnstuckThreads < MostAtWork)
        {
            _threads++;
            Start(RunRounds, "Phased outbox");
        }
    }

    private void RunRounds()
    {
        var clean = ExecutionContext.Capture()!;
        while (TakeDue() is { } signal)
        {
            signal.Worker.RunRound();

            // A tenant's async locals must not reach the next worker.
            ExecutionContext.Restore(clean);
        }
    }

    /// <summary>Returns null if the thread is to end.</summary>
    private WakeSignal? TakeDue()
    {
        lock (_gate)
        {
            _busySince.Remove(Thread.CurrentThread);

            // One that was replaced while it was stuck is now one too many.
            var isNeeded = _threads <= MostAtWork || UnstuckThreads <= MostAtWork;
            for (var spareAt = Moment.Now + SpareLife; isNeeded && _all.Count > 0 && (Moment.Now < spareAt || IdleThreads == 1);)
            {
                var wait = (_sleeping.Min?.DueAt ?? Moment.Never) - Moment.Now;
                if (wait <= 0)
                {
                    return BeginRound(_sleeping.Min!);
                }

                Monitor.Wait(_gate, (int)Math.Ceiling(Math.Min(wait, SpareLife)));
            }

            _threads--;
            Monitor.Pulse(_gate);
            return null;
        }
    }

    private WakeSignal BeginRound(WakeSignal signal)
    {
        _sleeping.Remove(signal);
        signal.DueAt = Moment.Never;
        _busySince[Thread.CurrentThread] = Moment.Now;

        // Another thread takes over the wait for the next worker.
        AddThreadIfNoneIsFree();
        Monitor.Pulse(_gate);
        return signal;
    }

    private void WatchAll()
    {
        while (ListWatched() is { Length: > 0 } signals)
        {
            Array.ForEach(signals, static signal => signal.Worker.Watch());
            Thread.Sleep(signals.Min(static signal => signal.Worker.WatchPeriod));
        }
    }

    private WakeSignal[] ListWatched()
    {
        lock (_gate)
        {
            AddThreadIfNoneIsFree();
            _hasWatcher = _all.Count > 0;
            return _watched ??= [.. _all];
        }
    }
}
