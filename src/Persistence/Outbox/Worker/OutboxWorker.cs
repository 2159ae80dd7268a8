using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>
/// Does the chores of one outbox, on a thread of its own: observers that starve the thread pool must not cost it its
/// leases. It holds a connection only while a chore is due.
/// </summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The event and the token source hold no handle and no timer.")]
internal sealed class OutboxWorker
{
    private readonly Dictionary<DurableObserver, ObserverQueue> _queues;
    private readonly IChore[] _chores;
    private readonly Idleness _idleness;
    private readonly ManualResetEventSlim _wake = new(initialState: false, spinCount: 0);
    private readonly CancellationTokenSource _stopping = new();
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private OutboxConnection? _connection;
    private double _sleepsUntil = Moment.Never;
    private volatile bool _isAbandoned;

    public OutboxWorker(OutboxDatabase database, ObserverNames names, RowRunner runner)
    {
        Database = database;
        _queues = names.All.Where(o => o.Observer.IsEnabled).ToDictionary(o => o, o => new ObserverQueue(this, o, runner));
        Queues = [.. _queues.Values];
        (Leases, Verdicts, Survey, Turns) = (new(this, database.Lease), new(this), new(this, names), new(this));
        (Outage, _idleness) = (new(this), new(this));

        // Leases first, so that a claim never finds this instance's own rows expired.
        _chores = [Leases, Verdicts, Survey, new Claims(this), Turns, new InboxCleaning(this)];
    }

    public OutboxDatabase Database { get; }

    public CoreServices Core => Database.Registration.Core;

    public ObserverQueue[] Queues { get; }

    public Leases Leases { get; }

    public Verdicts Verdicts { get; }

    public Survey Survey { get; }

    public Turns Turns { get; }

    public Outage Outage { get; }

    /// <summary>Cancelled when no more deliveries may start.</summary>
    public CancellationToken Stopping => _stopping.Token;

    public bool IsStopping => _stopping.IsCancellationRequested;

    public Task Ended => _ended.Task;

    /// <summary>Null if this instance does not run the observer.</summary>
    public ObserverQueue? QueueOf(DurableObserver observer) => _queues.GetValueOrDefault(observer);

    public void Start() => new Thread(Run) { IsBackground = true, Name = "Phased outbox" }.UnsafeStart();

    /// <summary>Gives back the rows that wait, and ends when the running ones are settled.</summary>
    public void Stop()
    {
        _stopping.Cancel();
        Array.ForEach(Queues, queue => queue.GiveBack());
        Outage.Hurry();
        WakeBy(Moment.AtOnce);
    }

    /// <summary>Ends without waiting for the calls that are still running.</summary>
    public void Abandon()
    {
        _isAbandoned = true;
        WakeBy(Moment.AtOnce);
    }

    /// <summary>Called after a chore was brought forward to this moment.</summary>
    public void WakeBy(double at)
    {
        Interlocked.MemoryBarrier();
        if (at < Volatile.Read(ref _sleepsUntil))
        {
            _wake.Set();
        }
    }

    /// <summary>Has the worker look for due rows at a moment, and not count as idle until then.</summary>
    public void Expect(double at)
    {
        _idleness.Expect(at);
        Survey.Request(at);
    }

    public void OnCommitted(bool hasFreeRows, DateTimeOffset? firstDueAt)
    {
        Outage.Hurry();
        if (hasFreeRows)
        {
            WakeBy(Moment.AtOnce);
        }

        // This machine's clock only suggests when to look. The database's decides what is due.
        if (firstDueAt is { } dueAt)
        {
            Survey.Request(Moment.In(dueAt - DateTimeOffset.UtcNow) + 2);
        }
    }

    public Task WaitUntilIdleAsync()
    {
        var idle = _idleness.WaitAsync();
        Outage.Hurry();
        Survey.Request(Moment.AtOnce);
        return idle;
    }

    public void Log(Action<ILogger> write) => write(Core.Log);

    /// <summary>Fires <see cref="ObserverFailed"/>, away from the worker's thread.</summary>
    public void Report(ObserverDelivery delivery, Exception error)
    {
        _idleness.CountReports(1);
        _ = Task.Run(async () =>
        {
            await Core.Dispatcher.ReportFailureAsync(delivery, error).ConfigureAwait(false);
            _idleness.CountReports(-1);
            WakeBy(Moment.AtOnce);
        });
    }

    private void Run()
    {
        while (!IsOver())
        {
            // While it is awake, every call of WakeBy counts.
            Volatile.Write(ref _sleepsUntil, Moment.Never);
            _wake.Reset();
            Interlocked.MemoryBarrier();
            if (Moment.Now >= Outage.RetryAt)
            {
                DoChores();
            }

            _idleness.Check();
            var next = Math.Max(_chores.Min(static chore => chore.DueAt), Outage.RetryAt);
            Volatile.Write(ref _sleepsUntil, next);
            if (!IsOver())
            {
                _wake.Wait((int)Math.Clamp(Math.Ceiling(next - Moment.Now), 0, int.MaxValue));
            }
        }

        if (_isAbandoned && Outage.Failures == 0)
        {
            DoChores();
        }

        Disconnect();
        _idleness.End();
        _ended.SetResult();
    }

    /// <summary>With the database away there is nothing to wait for but the running calls: the leases will expire.</summary>
    private bool IsOver() => _isAbandoned
        || (IsStopping && !_idleness.IsReporting && (Leases.Count == 0 || (Outage.Failures > 2 && Array.TrueForAll(Queues, static queue => !queue.IsRunning))));

    private void DoChores()
    {
        try
        {
            SqlSession? session = null;
            foreach (var chore in _chores)
            {
                if (chore.DueAt <= Moment.Now)
                {
                    session ??= Connect();
                    chore.Run(session);
                }
            }

            if (session is not null)
            {
                _connection!.Close();
                Outage.OnSuccess();
            }
        }
        catch (Exception exception)
        {
            Disconnect();
            Outage.OnFailure(exception);
            if (Outage.Failures > 2)
            {
                _idleness.Fail(Database.IsMissing || Database.MayNotExist ? null : exception);
            }
        }
    }

    private SqlSession Connect() => Database.IsMissing
        ? throw new FileNotFoundException("The database file does not exist.", Database.Address.File)
        : (_connection ??= new OutboxConnection(Database)).OpenAsync(Execution.Synchronous).Finish();

    private void Disconnect()
    {
        try
        {
            _connection?.DisposeAsync(Execution.Synchronous).Finish();
        }
        catch (Exception exception)
        {
            Log(log => log.DisconnectFailed(Database, exception));
        }

        _connection = null;
    }
}
