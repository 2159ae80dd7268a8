namespace Phased;

/// <summary>The thresholds of <see cref="EventCheckExtensions.AddEventChecks"/>. Invalid ones fail at start.</summary>
public sealed class EventCheckOptions
{
    /// <summary>
    /// How long a background observer may have events and finish none before its queue counts as stuck. It must be
    /// longer than the slowest call, retries included. The default is a minute.
    /// </summary>
    public TimeSpan MaxQueueStall { get; set; } = TimeSpan.FromMinutes(1);

    /// <summary>How long the oldest row of the outbox may be overdue. The default is 5 minutes.</summary>
    public TimeSpan MaxBacklogAge { get; set; } = TimeSpan.FromMinutes(5);

    /// <summary>How many dead letters are tolerated, in the outbox and at each broker. The default is none.</summary>
    public long MaxDeadLetters { get; set; }
}
