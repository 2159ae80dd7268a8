namespace Phased.Outbox;

/// <summary>Deletes the expired records of the inbox and of the journal, a batch in each round.</summary>
internal sealed class RecordCleaner(OutboxDatabase database, CancellationToken stopping) : IWorkerTask
{
    private readonly double _period = Math.Clamp(ShortestRetention(database).TotalMilliseconds, 100, 60_000);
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

    private static TimeSpan ShortestRetention(OutboxDatabase database) =>
        database.HasJournal && database.Options.JournalRetention < database.Options.InboxRetention
            ? database.Options.JournalRetention
            : database.Options.InboxRetention;
}
