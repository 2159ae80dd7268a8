namespace Phased;

/// <summary>An event on its way to one observer.</summary>
/// <param name="Observer">The observer.</param>
/// <param name="Event">The event.</param>
/// <param name="Outcome">What has become of the event's transaction so far.</param>
internal readonly record struct Delivery(BoundObserver Observer, Occurrence Event, TransactionOutcome Outcome)
{
    public EventMetadata Describe(int attempt) =>
        new(Event.Payload.GetType(), Event.Qualifiers, Event.Baggage?.Id ?? Guid.Empty, Observer.Definition.Phase, Outcome, attempt) { Baggage = Event.Baggage };
}
