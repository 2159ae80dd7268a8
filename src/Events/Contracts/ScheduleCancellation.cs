namespace Phased.Extensibility;

/// <summary>Stands in a transaction where an event would, for a call of <c>CancelAsync</c>. Only the outbox sees it.</summary>
/// <param name="EventType">The type whose waiting events are removed, with those of its subtypes.</param>
/// <param name="ScheduleKey">Their key.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ScheduleCancellation(Type EventType, string ScheduleKey);
