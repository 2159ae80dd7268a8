namespace Phased.Extensibility;

/// <summary>What is in the outboxes. It comes from the databases alone, so it covers all instances and outlasts a restart.</summary>
/// <param name="Observers">Those that have rows.</param>
/// <param name="History">The last hour, a minute to each point, oldest first.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record OutboxOverview(IReadOnlyList<ObserverBacklog> Observers, IReadOnlyList<HistoryPoint> History);

/// <summary>The rows of one observer.</summary>
/// <param name="Observer">Its current stored name.</param>
/// <param name="Counts">How many are in each state. A state that none has is left out.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ObserverBacklog(string Observer, IReadOnlyDictionary<DeliveryState, long> Counts)
{
    /// <summary>When its oldest row that is neither scheduled nor dead was first due.</summary>
    public DateTimeOffset? OldestDueAt { get; init; }

    /// <summary>When one of its retrying or dead rows last failed.</summary>
    public DateTimeOffset? LastFailedAt { get; init; }

    /// <summary>When its longest call began, if that has been running on some instance for over a lease.</summary>
    public DateTimeOffset? SlowSince { get; init; }
}

/// <summary>One minute, as far as the rows and the newest records of the journal still show it. So the figures are lower bounds.</summary>
/// <param name="At">Its start.</param>
/// <param name="Backlog">How many deliveries were due and neither finished nor dead at its end.</param>
/// <param name="Failures">How many deliveries had their latest failure in it.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record HistoryPoint(DateTimeOffset At, long Backlog, long Failures);
