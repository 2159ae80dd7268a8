namespace Phased;

/// <summary>Logs that one queue grows and that it refuses events, without flooding the log. It starts afresh when the queue is empty.</summary>
internal sealed class QueueLog(string observer, PhasedLog log)
{
    private const int LoggedSingly = 100;

    private long _refused;
    private bool _hasWarned;

    public void WarnOfGrowth(long depth)
    {
        if (!Volatile.Read(ref _hasWarned) && !Interlocked.Exchange(ref _hasWarned, true))
        {
            log.QueueGrows(observer, depth);
        }
    }

    /// <summary>After the first few refusals, logs their number each time that it has grown tenfold.</summary>
    public void Count(Exception refusal)
    {
        var refused = Interlocked.Increment(ref _refused);
        if (refused <= LoggedSingly)
        {
            return;
        }

        FailureReporter.MarkLoggedInTotal(refusal);
        if (refused == LoggedSingly + 1 || double.IsInteger(Math.Log10(refused)))
        {
            LogTotal(refused);
        }
    }

    public void OnEmpty()
    {
        Volatile.Write(ref _hasWarned, false);
        var refused = Interlocked.Exchange(ref _refused, 0);
        if (refused > LoggedSingly)
        {
            LogTotal(refused);
        }
    }

    private void LogTotal(long refused) => log.EventsRefused(observer, refused, LoggedSingly);
}
