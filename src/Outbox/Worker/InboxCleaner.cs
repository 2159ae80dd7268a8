namespace Phased.Outbox;

/// <summary>Deletes the inbox's expired records.</summary>
internal sealed class InboxCleaner(OutboxDatabase database, CancellationToken stopping) : IWorkerTask
{
    private readonly double _period = Math.Clamp(database.Options.InboxRetention.TotalMilliseconds, 100, 60_000);
    private double _cleanedAt = Moment.Now;

    public double DueAt => stopping.IsCancellationRequested ? Moment.Never : _cleanedAt + _period;

    public void Run(WorkerConnection connection)
    {
        // Set first, so that a failure here does not hold up the deliveries for good.
        _cleanedAt = Moment.Now;
        if (connection.Use(static store => store.DeleteExpiredRecords()))
        {
            _cleanedAt = Moment.AtOnce;
        }
    }
}
