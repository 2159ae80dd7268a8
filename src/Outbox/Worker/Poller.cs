namespace Phased.Outbox;

/// <summary>
/// Asks in one query when each observer's first row is due, and tells the backlogs. While an old snapshot keeps deleted rows in the
/// index, such a sweep has to read them all. It is then made rarely, and the polls between look only at what has lately become due.
/// </summary>
internal sealed class Poller(
    OutboxDatabase database, PollSchedule schedule, ObserverQueues queues, ObserverNames names, PhasedLog log, CancellationToken stopping)
    : IWorkerTask
{
    /// <summary>How many pages make a sweep costly.</summary>
    private const int CostlySweep = 200;

    /// <summary>The milliseconds until the next sweep for each page that a costly one has read.</summary>
    private const double PausePerPage = 10;

    private const double LongestPause = 60_000;
    private const int MostReported = 1_000;

    private readonly HashSet<RowRange> _reported = [];
    private readonly Backlog[] _backlogs = [.. queues.All.SelectMany(static queue => queue.Backlogs)];
    private double _sweepAt = Moment.AtOnce;
    private double _dueAgainAt = Moment.Never;
    private int _sweepRequests;

    public double DueAt => stopping.IsCancellationRequested ? Moment.Never : Math.Min(schedule.DueAt, _dueAgainAt);

    public void Run(WorkerConnection connection)
    {
        var (beganAt, interval) = (Moment.Now, database.PollInterval);
        schedule.Restart(interval);
        _dueAgainAt = Moment.AtOnce;
        var sweepRequests = schedule.SweepRequests;
        var found = beganAt >= _sweepAt || sweepRequests != _sweepRequests ? Sweep(connection) : PollRecent(connection, interval);
        (_dueAgainAt, _sweepRequests) = (Moment.Never, sweepRequests);

        Array.ForEach(_backlogs, backlog => backlog.OnPolled(_sweepAt > beganAt ? beganAt : null));
        foreach (var due in found.Observers)
        {
            Note(due);
        }

        schedule.OnPolled(beganAt);
        database.MayNotExist = false;
    }

    private PollResult PollRecent(WorkerConnection connection, TimeSpan interval)
    {
        var ranges = Array.ConvertAll(_backlogs, static backlog => backlog.Range);
        return connection.Use(store => store.Poll(ranges, horizon: interval));
    }

    private PollResult Sweep(WorkerConnection connection)
    {
        // Reading a deleted row takes it out of the index unless a snapshot needs it, so only a second reading tells.
        var found = connection.Use(static store => store.Poll());
        if (found.PagesRead >= CostlySweep && _sweepAt == Moment.AtOnce)
        {
            found = connection.Use(static store => store.Poll());
        }

        _sweepAt = found.PagesRead >= CostlySweep ? Moment.Now + Math.Min(found.PagesRead * PausePerPage, LongestPause) : Moment.AtOnce;
        return found;
    }

    private void Note(DueObserver due)
    {
        var (range, dueIn) = due;
        if (names.Find(range.Observer) is not { } observer || !StoredRow.CanRead(range.Format))
        {
            ReportOnce(range);
        }
        else if (dueIn <= 0)
        {
            queues.Find(observer)?.BacklogOf(range).NoteDue(overdue: -dueIn);
        }
        else if (observer.Observer.IsEnabled)
        {
            schedule.Request(Moment.Now + dueIn + 1);
        }
    }

    /// <summary>Another application that shares the table has rows that come and go.</summary>
    private void ReportOnce(RowRange range)
    {
        var isReadable = StoredRow.CanRead(range.Format);
        if (_reported.Count >= MostReported || !_reported.Add(isReadable ? range with { Format = StoredRow.FirstFormat } : range))
        {
            return;
        }

        if (isReadable)
        {
            log.UnknownObserver(database, range.Observer);
        }
        else
        {
            log.UnknownFormat(database, range.Observer, range.Format);
        }
    }
}
