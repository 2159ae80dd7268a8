namespace Phased.Outbox;

/// <summary>Paces a worker's tries, and its log, while its database fails.</summary>
internal sealed class Outage(OutboxDatabase database, Leases leases, WakeSignal wake, PhasedLog log)
{
    private const double LogEvery = 60_000;

    /// <summary>How many times its usual patience a worker has at most.</summary>
    private const double MostPatience = 32;

    /// <summary>An application may create or migrate its database just after it has started.</summary>
    private const double PatienceAtStart = 3_000;

    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(5);

    private readonly double _leastPatience = database.Patience.TotalMilliseconds;
    private double _patienceFactor = 1;
    private double _logAt = Moment.Now + PatienceAtStart;
    private double _failedAt;
    private double _retryAt = Moment.AtOnce;
    private bool _isLogged;
    private volatile int _failures;

    public int Failures => _failures;

    public bool IsLasting => _failures > 2;

    public double RetryAt => Volatile.Read(ref _retryAt);

    /// <summary>For how many milliseconds the worker waits for an answer. A file has no connection that could go silent.</summary>
    public double Patience => database.Layout.Dialect.HasOneWriter ? Moment.Never : _leastPatience * Volatile.Read(ref _patienceFactor);

    /// <summary>The database may only be slow, so the next wait is twice as long.</summary>
    public TimeoutException OnSilence()
    {
        var silence = new TimeoutException($"The database did not answer in {TimeSpan.FromMilliseconds(Patience)}, so the connection was given up.");
        _patienceFactor = Math.Min(2 * _patienceFactor, MostPatience);
        return silence;
    }

    public void OnFailure(Exception exception)
    {
        // Leases are worth trying for more often.
        var renewalPeriod = database.Options.EffectiveLease / 4;
        var longest = leases.Count > 0 && renewalPeriod < LongestDelay ? renewalPeriod : LongestDelay;
        _failedAt = Moment.Now;
        Volatile.Write(ref _retryAt, Moment.In(BackOff.Delay(FirstDelay, ++_failures, longest)));

        // A single failure is usually a deadlock or a stale connection.
        if (_failures == 1)
        {
            log.StatementFailed(database, exception);
        }
        else if (_failedAt >= _logAt && !database.MayNotExist)
        {
            (_logAt, _isLogged) = (_failedAt + LogEvery, true);
            log.DatabaseFailed(database, exception);
        }
    }

    /// <param name="longestWait">In milliseconds, for any answer of the round.</param>
    public void OnSuccess(double longestWait)
    {
        _patienceFactor = Math.Clamp(Math.Max(2 * longestWait / _leastPatience, _patienceFactor * 0.9), 1, MostPatience);
        if (_isLogged)
        {
            log.DatabaseIsBack(database);
        }

        (_failures, _logAt, _isLogged, _retryAt) = (0, Moment.AtOnce, false, Moment.AtOnce);
    }

    /// <summary>Cuts the wait short, because there is reason to think that the database is back.</summary>
    public void Hurry()
    {
        if (_failures > 0)
        {
            Volatile.Write(ref _retryAt, Math.Min(RetryAt, _failedAt + FirstDelay.TotalMilliseconds));
            wake.WakeBy(RetryAt);
        }
    }
}
