namespace Phased;

/// <summary>Deletes the inbox's expired records.</summary>
internal sealed class InboxCleaning(OutboxWorker worker) : IChore
{
    private readonly double _period = Math.Clamp(worker.Database.Options.InboxRetention.TotalMilliseconds, 100, 60_000);
    private double _cleanedAt = Moment.Now;

    public double DueAt => worker.IsStopping ? Moment.Never : _cleanedAt + _period;

    public void Run(SqlSession session)
    {
        // Set first, so that a failure here does not hold up the deliveries for good.
        _cleanedAt = Moment.Now;
        if (session.ForgetExpired())
        {
            _cleanedAt = Moment.AtOnce;
        }
    }
}
