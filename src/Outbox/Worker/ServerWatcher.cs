namespace Phased.Outbox;

/// <summary>Keeps the <see cref="ServerFacts"/>. It reads them at the start, after a failure, and now and then while rows are written.</summary>
internal sealed class ServerWatcher(OutboxDatabase database, PhasedLog log, CancellationToken stopping) : IWorkerTask
{
    private const double Period = 15_000;

    private volatile ServerFacts? _facts;
    private volatile bool _isStale = true;
    private double _readAt;

    /// <summary>The server that was last seen. Null until one has been, and if the database does not say.</summary>
    public string? Identity => _facts?.Identity;

    /// <summary>Null if they are old, or the database has failed since.</summary>
    public ServerFacts? FreshFacts => !_isStale && Moment.Now - Volatile.Read(ref _readAt) < 2 * Period ? _facts : null;

    public double DueAt
    {
        get
        {
            if (stopping.IsCancellationRequested)
            {
                return Moment.Never;
            }

            return _isStale ? Moment.AtOnce : database.Traffic.LatestAt > _readAt ? _readAt + Period : Moment.Never;
        }
    }

    public void OnFailure() => _isStale = true;

    public void Run(WorkerConnection connection)
    {
        try
        {
            _facts = connection.Use(static store => store.DescribeServer());
        }
        catch (DbException refusal)
        {
            if (!connection.Answers())
            {
                throw;
            }

            log.ServerNotDescribed(database, refusal);
            _facts = null;
        }

        Volatile.Write(ref _readAt, Moment.Now);
        _isStale = false;
    }
}
