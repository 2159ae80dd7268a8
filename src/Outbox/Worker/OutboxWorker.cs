namespace Phased.Outbox;

/// <summary>
/// Runs the tasks of one outbox, on a thread of its own: observers that starve the thread pool must not cost it its
/// leases. It holds a connection only while a task is due.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source holds no handle and no timer.")]
internal sealed class OutboxWorker
{
    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly WakeSignal _wake = new();
    private readonly OutboxDatabase _database;
    private readonly PhasedLog _log;
    private readonly Leases _leases;
    private readonly PollSchedule _polls;
    private readonly Outage _outage;
    private readonly FailureReports _reports;
    private readonly Idleness _idleness;
    private readonly IWorkerTask[] _tasks;
    private ScopedConnection? _connection;
    private volatile bool _isAbandoned;

    public OutboxWorker(OutboxDatabase database, DeliveryServices services)
    {
        var stopping = _stop.Token;
        _database = database;
        _log = services.Log;
        _leases = new Leases(database.Options.EffectiveLease, _wake);
        _polls = new PollSchedule(_wake);
        _outage = new Outage(database, _leases, _wake, _log);
        _reports = new FailureReports(services.Dispatcher, _wake);
        var results = new ResultWriter(_leases, _polls, _reports, _wake, _log);
        var turns = new TurnPasser(_leases, _polls, _wake, stopping);
        var runner = new RowRunner(database, _leases, _outage, _reports, services, _stop);
        var observers = services.Observers.All.Where(durable => durable.Observer.IsEnabled);
        Queues = new([.. observers.Select(observer => new ObserverQueue(observer, runner, _leases, results, turns, _wake, stopping))]);
        _idleness = new Idleness(_polls, () => _leases.Count > 0 || _reports.AreRunning || Array.Exists(Queues.All, queue => queue.HasBacklog));

        // Leases first, so that a claim never finds this instance's own rows expired.
        _tasks =
        [
            _leases,
            results,
            new Poller(database, _polls, Queues, services.Observers, _log, stopping),
            new Claimer(Queues, _polls, turns, stopping),
            turns,
            new InboxCleaner(database.Options.InboxRetention, stopping),
        ];
        stopping.Register(OnStopping);
    }

    public ObserverQueues Queues { get; }

    public bool IsBusy => !_stop.IsCancellationRequested && _leases.Count > 0;

    /// <summary>After a stop, the rows whose calls have not returned.</summary>
    public IEnumerable<LeasedRow> Running => _leases.All.Where(row => row is { Result: null, Row.Waits: false });

    public Task Ended => _ended.Task;

    public void Start() => new Thread(Run) { IsBackground = true, Name = "Phased outbox" }.UnsafeStart();

    /// <summary>Gives back the rows that wait, and ends when the running ones are settled.</summary>
    public void Stop() => _stop.Cancel();

    /// <summary>Ends without waiting for the calls that are still running.</summary>
    public void Abandon()
    {
        _isAbandoned = true;
        _wake.WakeBy(Moment.AtOnce);
    }

    /// <summary>Has it poll at once, and not count as idle until then.</summary>
    public void ExpectRows() => _polls.ExpectRows(Moment.Now);

    /// <summary>Rows have been written and handed to the queues.</summary>
    /// <param name="firstDueAt">The time of the first that is scheduled, if any is.</param>
    public void OnCommitted(DateTimeOffset? firstDueAt)
    {
        _outage.Hurry();

        // This machine's clock only suggests when to look. The database's decides what is due.
        if (firstDueAt is { } dueAt)
        {
            _polls.Request(Moment.In(dueAt - DateTimeOffset.UtcNow) + 2);
        }
    }

    public Task WaitUntilIdleAsync()
    {
        var idle = _idleness.WaitAsync();
        _outage.Hurry();
        return idle;
    }

    private void OnStopping()
    {
        Array.ForEach(Queues.All, queue => queue.GiveBack());
        _outage.Hurry();
        _wake.WakeBy(Moment.AtOnce);
    }

    private void Run()
    {
        while (!IsOver())
        {
            _wake.Reset();
            if (Moment.Now >= _outage.RetryAt)
            {
                RunDueTasks();
            }

            _idleness.Check();
            if (!IsOver())
            {
                _wake.SleepUntil(Math.Max(_tasks.Min(static task => task.DueAt), _outage.RetryAt));
            }
        }

        if (_isAbandoned && _outage.Failures == 0)
        {
            RunDueTasks();
        }

        Disconnect();
        _idleness.End();
        _ended.SetResult();
    }

    private bool IsOver()
    {
        if (_isAbandoned || !_stop.IsCancellationRequested)
        {
            return _isAbandoned;
        }

        // With the database away there is nothing to wait for but the running calls: the leases will expire.
        var givesUp = _outage.IsLasting && Array.TrueForAll(Queues.All, static queue => !queue.IsRunning);
        return !_reports.AreRunning && (_leases.Count == 0 || givesUp);
    }

    private void RunDueTasks()
    {
        try
        {
            IOutboxStore? store = null;
            foreach (var task in _tasks)
            {
                if (task.DueAt <= Moment.Now)
                {
                    task.Run(store ??= Connect());
                }
            }

            if (store is not null)
            {
                _connection!.Connection.Close();
                _outage.OnSuccess();
            }
        }
        catch (Exception exception)
        {
            Disconnect();
            _outage.OnFailure(exception);
            if (_outage.IsLasting)
            {
                _idleness.Fail(_database.IsMissing || _database.MayNotExist ? null : exception);
            }
        }
    }

    private IOutboxStore Connect() => _database.IsMissing
        ? throw new FileNotFoundException("The database file does not exist.", _database.Address.File)
        : _database.OpenAsync((_connection ??= _database.Connect()).Connection, Execution.Synchronous).Finish();

    private void Disconnect()
    {
        try
        {
            _connection?.DisposeAsync(Execution.Synchronous).Finish();
        }
        catch (Exception exception)
        {
            _log.DisconnectFailed(_database, exception);
        }

        _connection = null;
    }
}
