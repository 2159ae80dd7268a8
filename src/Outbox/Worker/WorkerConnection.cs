namespace Phased.Outbox;

/// <summary>
/// A worker's way to its database. A driver may wait for minutes on a connection that has gone silent, so the worker can abandon
/// this one and go on with another. The round that was waiting then ends without touching the worker's state.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source holds no handle and no timer.")]
internal sealed class WorkerConnection(OutboxDatabase database, PhasedLog log)
{
    private readonly CancellationTokenSource _abandoned = new();
    private readonly Lock _gate = new();
    private double _waitingSince = Moment.Never;
    private ScopedConnection? _scoped;
    private ExecutionContext? _tenant;
    private IOutboxStore? _store;

    /// <summary>Whether it can be opened again in a later round.</summary>
    public bool IsReusable => _scoped is { IsUnpooled: false } && !database.IsDormant;

    /// <summary>The longest wait for the database since it was opened, in milliseconds.</summary>
    public double LongestWait { get; private set; }

    public void Open()
    {
        LongestWait = 0;
        _store = Await(Connect);
    }

    /// <exception cref="RoundAbandonedException">The worker has gone on without this round.</exception>
    public T Use<T>(Func<IOutboxStore, T> work) => Await(() => work(_store!));

    /// <summary>After a failed statement, tells a fault of its rows from one of the database.</summary>
    public bool Answers()
    {
        try
        {
            return Use(static store =>
            {
                store.Ping();
                return true;
            });
        }
        catch (Exception exception) when (exception is not RoundAbandonedException)
        {
            return false;
        }
    }

    /// <summary>Gives the connection back to its pool.</summary>
    public void Close() => Await(() =>
    {
        _scoped!.Connection.Close();
        return true;
    });

    /// <summary>If it returns true, the caller has taken the round over, and must end it.</summary>
    public bool TryAbandon(double patience)
    {
        lock (_gate)
        {
            if (Moment.Now - _waitingSince < patience || _abandoned.IsCancellationRequested)
            {
                return false;
            }

            _abandoned.Cancel();
            return true;
        }
    }

    public void Release()
    {
        try
        {
            _scoped?.DisposeAsync(Execution.Synchronous).Finish();
        }
        catch (Exception exception)
        {
            log.DisconnectFailed(database, exception);
        }
    }

    /// <summary>What the carriers put into async locals is kept for later rounds, whose interceptors may read it.</summary>
    private IOutboxStore Connect()
    {
        if (database.IsMissing)
        {
            throw new FileNotFoundException("The database file does not exist.", database.Address.File);
        }

        if (_tenant is null)
        {
            _scoped = database.Connect(database.ChoosePoolingAsync(Execution.Synchronous).Finish());
            _tenant = ExecutionContext.Capture()!;
        }

        ExecutionContext.Restore(_tenant);
        return database.OpenAsync(_scoped!.Connection, Execution.Synchronous, _abandoned.Token).Finish();
    }

    private T Await<T>(Func<T> work)
    {
        lock (_gate)
        {
            _waitingSince = Moment.Now;
        }

        T result;
        try
        {
            result = work();
        }
        catch
        {
            EndWait();
            throw;
        }

        EndWait();
        return result;
    }

    private void EndWait()
    {
        lock (_gate)
        {
            LongestWait = Math.Max(LongestWait, Moment.Now - _waitingSince);
            _waitingSince = Moment.Never;
            if (_abandoned.IsCancellationRequested)
            {
                throw new RoundAbandonedException();
            }
        }
    }
}

/// <summary>Ends a round that its worker no longer waits for.</summary>
[SuppressMessage("Design", "CA1064", Justification = "It never leaves the worker.")]
internal sealed class RoundAbandonedException : Exception;
