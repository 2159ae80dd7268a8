namespace Phased;

/// <summary>Paces a worker's tries, and its log, while its database fails.</summary>
internal sealed class Outage(OutboxWorker worker)
{
    private const double LogEvery = 60_000;

    /// <summary>An application may create or migrate its database just after it has started.</summary>
    private const double PatienceAtStart = 3_000;

    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(5);

    private double _logAt = Moment.Now + PatienceAtStart;
    private double _failedAt;
    private double _retryAt = Moment.AtOnce;
    private bool _isLogged;
    private volatile int _failures;

    public int Failures => _failures;

    public double RetryAt => Volatile.Read(ref _retryAt);

    public void OnFailure(Exception exception)
    {
        // Leases are worth trying for more often.
        var longest = worker.Leases.Count > 0 && worker.Database.Lease / 4 < LongestDelay ? worker.Database.Lease / 4 : LongestDelay;
        _failedAt = Moment.Now;
        Volatile.Write(ref _retryAt, Moment.In(BackOff.Delay(FirstDelay, ++_failures, longest)));

        // A single failure is usually a deadlock or a stale connection.
        if (_failures == 1)
        {
            worker.Log(log => log.ChoreFailed(worker.Database, exception));
        }
        else if (_failedAt >= _logAt && !worker.Database.MayNotExist)
        {
            (_logAt, _isLogged) = (_failedAt + LogEvery, true);
            worker.Log(log => log.DatabaseFailed(worker.Database, exception));
        }
    }

    public void OnSuccess()
    {
        if (_isLogged)
        {
            worker.Log(log => log.DatabaseIsBack(worker.Database));
        }

        (_failures, _logAt, _isLogged, _retryAt) = (0, Moment.AtOnce, false, Moment.AtOnce);
    }

    /// <summary>Cuts the wait short, because there is reason to think that the database is back.</summary>
    public void Hurry()
    {
        if (_failures > 0)
        {
            Volatile.Write(ref _retryAt, Math.Min(RetryAt, _failedAt + FirstDelay.TotalMilliseconds));
            worker.WakeBy(RetryAt);
        }
    }
}
