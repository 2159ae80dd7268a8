namespace Phased;

/// <summary>Logs that one queue grows and that it refuses events, without flooding the log. It starts afresh when the queue is empty.</summary>
internal sealed class QueueLog(string observer, FailureReporter failures)
{
    private const int LoggedSingly = 100;
    private const string CountedKey = "Phased.CountedInLog";

    private long _refused;
    private bool _hasWarned;

    /// <summary>Whether a refusal is covered by a logged total, so that the observer which it made fail needs no entry.</summary>
    public static bool IsCounted(Exception exception) => exception is InvalidOperationException && exception.Data.Contains(CountedKey);

    public void WarnOfGrowth(long depth)
    {
        if (!Volatile.Read(ref _hasWarned) && !Interlocked.Exchange(ref _hasWarned, true))
        {
            failures.TryLog(log => log.QueueGrows(observer, depth));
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

        refusal.Data[CountedKey] = true;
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

    private void LogTotal(long refused) => failures.TryLog(log => log.EventsRefused(observer, refused, LoggedSingly));
}
