namespace Phased.Outbox;

/// <summary>Runs the tasks of one outbox, in rounds. It holds a thread and a connection only while a task is due.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source holds no handle and no timer.")]
internal sealed class OutboxWorker : IWorker
{
    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly WakeSignal _wake;
    private readonly OutboxDatabase _database;
    private readonly PhasedLog _log;
    private readonly Leases _leases;
    private readonly PollSchedule _polls;
    private readonly Outage _outage;
    private readonly FailureReports _reports;
    private readonly Idleness _idleness;
    private readonly Idleness _settling;
    private readonly IWorkerTask[] _tasks;
    private volatile WorkerConnection? _connection;
    private volatile bool _isAbandoned;

    public OutboxWorker(OutboxDatabase database, DeliveryServices services)
    {
        var stopping = _stop.Token;
        var lease = database.Options.EffectiveLease;
        _database = database;
        _log = services.Log;
        _wake = new WakeSignal(services.Threads, this);
        _leases = new Leases(lease, _wake);
        _polls = new PollSchedule(_wake);
        _outage = new Outage(database, _leases, _wake, _log);
        _reports = new FailureReports(services.Dispatcher, _wake);
        Server = new ServerWatcher(database, _log, stopping);
        Calls = new RunningCalls(database, _leases, _log);
        WatchPeriod = TimeSpan.FromMilliseconds(Math.Min(lease.TotalMilliseconds / 16, 100));
        _idleness = new Idleness(_polls, () => _polls.AwaitsExpectedRows() || HasWork());
        _settling = new Idleness(_polls, () => _polls.AwaitsDueRows() || HasWork());
        var results = new ResultWriter(new(database, _leases, _log, stopping), _leases, _polls, _reports, _settling, _wake, _log);
        var turns = new TurnPasser(new(database, _leases, _log, stopping), _leases, _polls, _wake, stopping);
        var finisher = new RowFinisher(database, _leases, results, turns, _log, stopping);
        var caller = new ObserverCaller(database, Calls, _reports, services, _stop);
        var runner = new RowRunner(database, new RowReader(database, services, stopping), caller, services, stopping);
        var parts = new QueueParts(runner, finisher, turns, _leases, _outage, _wake, stopping);
        var observers = services.Observers.All.Where(durable => durable.Observer.IsEnabled);
        Queues = new([.. observers.Select(observer => new ObserverQueue(observer, services.SlotsOf(observer), parts))]);

        // Leases first, so that a claim never finds this instance's own rows expired.
        _tasks =
        [
            _leases,
            Server,
            results,
            new Poller(database, _polls, Queues, services.Observers, _log, stopping),
            new Claimer(Queues, _polls, turns, stopping),
            turns,
            new RecordCleaner(database, stopping),
        ];
        stopping.Register(OnStopping);
    }

    public ObserverQueues Queues { get; }

    public RunningCalls Calls { get; }

    public ServerWatcher Server { get; }

    public TimeSpan WatchPeriod { get; }

    public bool IsBusy => !_stop.IsCancellationRequested && _leases.Count > 0;

    /// <summary>Whether its latest round could not use the database.</summary>
    public bool IsFailing => _outage.Failures > 0;

    /// <summary>After a stop, the rows whose calls have not returned.</summary>
    public IEnumerable<LeasedRow> Running => _leases.All.Where(row => row is { Result: null, Row.Waits: false });

    /// <summary>The leased rows whose calls have begun.</summary>
    public IEnumerable<Guid> Started => _leases.All.Where(static row => row.HasStarted).Select(static row => row.Row.Id);

    public Task Ended => _ended.Task;

    public void Start() => _wake.Start();

    /// <summary>Gives back the rows that wait, and ends when the running ones are settled.</summary>
    public void Stop() => _stop.Cancel();

    /// <summary>Ends without waiting for the calls that are still running.</summary>
    public void Abandon()
    {
        _isAbandoned = true;
        _wake.WakeBy(Moment.AtOnce);
    }

    /// <summary>Has it poll at once, and not count as idle until then.</summary>
    public void ExpectRows() => _polls.ExpectOldRows();

    /// <summary>Rows have been written and handed to the queues.</summary>
    /// <param name="firstDueAt">The time of the first that is scheduled, if any is.</param>
    public void OnCommitted(DateTimeOffset? firstDueAt)
    {
        _outage.Hurry();

        // This machine's clock only suggests when to look. The database's decides what is due.
        var wait = firstDueAt - DateTimeOffset.UtcNow;
        if (wait < -Backlog.CommitTime)
        {
            _polls.ExpectOldRows();
        }
        else if (wait is { } dueIn)
        {
            _polls.Request(PollSchedule.JustAfter(dueIn));
        }
    }

    /// <summary>A test has changed due times, so the retries that were expected may have moved.</summary>
    public void OnRowsMoved()
    {
        _polls.ForgetLaterRows();
        _polls.ExpectOldRows();
    }

    public Task WaitUntilIdleAsync() => WaitFor(_idleness);

    /// <summary>The same, without the retries that are seconds away.</summary>
    public Task WaitUntilSettledAsync() => WaitFor(_settling);

    void IWorker.RunRound()
    {
        var isLast = _isAbandoned;
        var mayRun = isLast ? _outage.Failures == 0 : !IsOver() && Moment.Now >= _outage.RetryAt;
        if (mayRun && !TryRunDueTasks())
        {
            return;
        }

        Array.ForEach(Queues.All, static queue => queue.Resume());
        _idleness.Check();
        _settling.Check();
        if (isLast || IsOver())
        {
            Disconnect();
            _idleness.End();
            _settling.End();
            _wake.End();
            _ended.SetResult();
        }
        else
        {
            _wake.SleepUntil(Math.Max(_tasks.Min(static task => task.DueAt), _outage.RetryAt));
        }
    }

    void IWorker.Watch()
    {
        Calls.Watch();
        Array.ForEach(Queues.All, static queue => queue.Watch());
        if (_connection?.TryAbandon(_outage.Patience) == true)
        {
            _connection = null;
            NoteFailure(_outage.OnSilence());
            _wake.SleepUntil(Moment.AtOnce);
        }
    }

    private Task WaitFor(Idleness idleness)
    {
        var idle = idleness.WaitAsync();
        _outage.Hurry();
        return idle;
    }

    private bool HasWork() => _leases.Count > 0 || _reports.AreRunning || Array.Exists(Queues.All, static queue => queue.HasBacklog);

    private void OnStopping()
    {
        Array.ForEach(Queues.All, queue => queue.GiveBack());
        _outage.Hurry();
        _wake.WakeBy(Moment.AtOnce);
    }

    private bool IsOver()
    {
        // With the database away there is nothing to wait for but the running calls: the leases will expire.
        bool GivesUp() => _outage.IsLasting && Array.TrueForAll(Queues.All, static queue => !queue.IsRunning);
        return _stop.IsCancellationRequested && !_reports.AreRunning && (_leases.Count == 0 || GivesUp());
    }

    /// <summary>Returns false if the round was abandoned, and so is no longer the caller's to end.</summary>
    private bool TryRunDueTasks()
    {
        if (!Array.Exists(_tasks, static task => task.DueAt <= Moment.Now))
        {
            return true;
        }

        var connection = _connection ??= new WorkerConnection(_database, _log);
        try
        {
            connection.Open();
            foreach (var task in _tasks.Where(static task => task.DueAt <= Moment.Now))
            {
                task.Run(connection);
            }

            connection.Close();
            _outage.OnSuccess(connection.LongestWait);
        }
        catch (RoundAbandonedException)
        {
            connection.Release();
            return false;
        }
        catch (Exception exception)
        {
            Disconnect();
            NoteFailure(exception);
        }

        if (!connection.IsReusable)
        {
            Disconnect();
        }

        return true;
    }

    private void NoteFailure(Exception exception)
    {
        _outage.OnFailure(exception);
        Server.OnFailure();
        if (_outage.IsLasting)
        {
            var failure = _database.IsMissing || _database.MayNotExist ? null : exception;
            _idleness.GiveUp(failure);
            _settling.GiveUp(failure);
        }
    }

    private void Disconnect()
    {
        _connection?.Release();
        _connection = null;
    }
}
