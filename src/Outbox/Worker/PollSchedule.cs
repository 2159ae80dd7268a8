namespace Phased.Outbox;

/// <summary>When a worker next polls.</summary>
internal sealed class PollSchedule(WakeSignal wake)
{
    /// <summary>Rows that are expected within so many milliseconds are as good as due.</summary>
    private const double Shortly = 50;

    private readonly Lock _gate = new();
    private double _dueAt = Moment.AtOnce;
    private double _expectedAt = Moment.AtOnce;
    private double _expectedShortlyAt = Moment.AtOnce;
    private double _polledAt = Moment.AtOnce;
    private int _sweepRequests;

    public double DueAt => Volatile.Read(ref _dueAt);

    /// <summary>Changes when a poll is wanted that looks at all rows, however long they have been due.</summary>
    public int SweepRequests => Volatile.Read(ref _sweepRequests);

    /// <summary>The moment to poll for a row that is due after a delay. It is a little late, since due times are rounded up.</summary>
    public static double JustAfter(TimeSpan delay) => Moment.In(delay) + 2;

    /// <summary>Requests a poll now that looks at all rows.</summary>
    public void ExpectOldRows()
    {
        Interlocked.Increment(ref _sweepRequests);
        ExpectRows(Moment.Now);
    }

    /// <summary>Makes sure that there is a poll at this moment, or before it.</summary>
    public void Request(double at)
    {
        lock (_gate)
        {
            if (at >= _dueAt)
            {
                return;
            }

            _dueAt = at;
        }

        wake.WakeBy(at);
    }

    /// <summary>Requests a poll for a moment at which rows may be due. The worker is not idle until it has looked.</summary>
    public void ExpectRows(double at)
    {
        lock (_gate)
        {
            _expectedAt = Math.Max(_expectedAt, at);
            if (at <= Moment.Now + Shortly)
            {
                _expectedShortlyAt = Math.Max(_expectedShortlyAt, at);
            }
        }

        Request(at);
    }

    /// <summary>Returns whether expected rows are still to be looked for, and if so makes sure of that poll.</summary>
    public bool AwaitsExpectedRows() => AwaitsPollAt(Volatile.Read(ref _expectedAt));

    /// <summary>The same for those that were as good as due.</summary>
    public bool AwaitsDueRows() => AwaitsPollAt(Volatile.Read(ref _expectedShortlyAt));

    /// <summary>Stops expecting rows, but for those that were as good as due.</summary>
    public void ForgetLaterRows()
    {
        lock (_gate)
        {
            _expectedAt = _expectedShortlyAt;
        }
    }

    /// <summary>A poll begins, which answers all requests so far.</summary>
    public void Restart(TimeSpan interval)
    {
        lock (_gate)
        {
            _dueAt = Moment.In(interval);
        }
    }

    public void OnPolled(double beganAt) => _polledAt = beganAt;

    private bool AwaitsPollAt(double expectedAt)
    {
        if (_polledAt < expectedAt)
        {
            Request(expectedAt);
        }

        return _polledAt < expectedAt;
    }
}
