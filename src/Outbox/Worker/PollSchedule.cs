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

    /// <summary>Requests such a poll now.</summary>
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
            _expectedShortlyAt = at <= Moment.Now + Shortly ? Math.Max(_expectedShortlyAt, at) : _expectedShortlyAt;
        }

        Request(at);
    }

    /// <summary>Returns whether expected rows are still to be looked for, and if so makes sure of that poll.</summary>
    public bool AwaitsExpectedRows() => AwaitsPollAt(Volatile.Read(ref _expectedAt));

    /// <summary>The same for those that were as good as due.</summary>
    public bool AwaitsDueRows() => AwaitsPollAt(Volatile.Read(ref _expectedShortlyAt));

    /// <summary>Expects only those from now on.</summary>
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
