namespace Phased.Extensibility;

/// <summary>The outbox, as a fire sees it. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IDurableSink
{
    /// <summary>Called during a fire that has durable observers, before the event is added to its target. Throwing refuses the fire.</summary>
    /// <param name="pending">The event.</param>
    /// <param name="target">What the event is about to join.</param>
    /// <returns>Null if there is no outbox and all its durable observers are <see cref="BoundObserver.IsOptionallyDurable"/>.</returns>
    IStagedEvent? Stage(PendingEvent pending, IEventTarget target);

    /// <summary>Finishes when this instance has no delivery running or due.</summary>
    Task WaitUntilIdleAsync(CancellationToken cancellationToken);
}
