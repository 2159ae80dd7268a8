namespace Phased.Extensibility;

/// <summary>A call of a durable observer that has been running on this instance for over a lease.</summary>
/// <param name="Observer">The observer.</param>
/// <param name="EventName">The stored name of its event, or of the first in its batch.</param>
/// <param name="Id">The id of that event's row.</param>
/// <param name="Duration">How long it has run so far.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record SlowCall(BoundObserver Observer, string EventName, Guid Id, TimeSpan Duration);
