namespace Phased.Extensibility;

/// <summary>Lets an outbox's worker, a transport or a transaction source reach observers. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventDispatcher
{
    /// <summary>The observers that an event of a runtime type has.</summary>
    Plan PlanFor(Type eventType, QualifierSet qualifiers);

    /// <summary>Calls one observer as a worker does: in a new scope and in no transaction. It throws what the observer throws.</summary>
    /// <param name="deliveries">One event, or a batch of events that have the same observer and carried values.</param>
    /// <param name="attempt">Which try this is, from 1.</param>
    /// <param name="record">For a <see cref="BoundObserver.Transactional"/> observer, what its transaction commits as well.</param>
    /// <param name="cancellationToken">The observer's token.</param>
    ValueTask DeliverAsync(IReadOnlyList<ObserverDelivery> deliveries, int attempt, IDeliveryRecord? record, CancellationToken cancellationToken);

    /// <summary>Logs and counts a delivery that has failed for good, and fires <see cref="ObserverFailed"/>. It never throws.</summary>
    ValueTask ReportFailureAsync(ObserverDelivery delivery, Exception exception);

    /// <summary>Fires an event that came from another service, in the scope's transaction. It is not sent on.</summary>
    /// <param name="payload">The event.</param>
    /// <param name="sent">Gives the id and the cause that it had at its sender.</param>
    /// <param name="attempt">Which try of its message this is, from 1.</param>
    /// <param name="scope">The scope of the message.</param>
    /// <param name="cancellationToken">Given to the in-progress observers.</param>
    ValueTask FireReceivedAsync(object payload, EventEnvelope sent, int attempt, IServiceProvider scope, CancellationToken cancellationToken);

    /// <summary>Fires an event that a save took from an entity. It joins the save's transaction even if no observer needs that.</summary>
    ValueTask FireInSaveAsync(object payload, FireOrigin origin, EventTransaction transaction, Execution execution);

    /// <summary>Commits events whose data is stored although they are in no transaction.</summary>
    ValueTask CommitAsync(IReadOnlyList<PendingEvent> events, Execution execution);

    /// <summary>Fails events that waited for a save which will never come.</summary>
    ValueTask RollBackAsync(IReadOnlyList<PendingEvent> events, Execution execution);
}
