namespace Phased.Extensibility;

/// <summary>An event on its way to one observer.</summary>
/// <param name="Observer">The observer.</param>
/// <param name="Occurrence">The event.</param>
/// <param name="Outcome">What has become of the event's transaction so far.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct ObserverDelivery(BoundObserver Observer, Occurrence Occurrence, TransactionOutcome Outcome)
{
    /// <summary>The <see cref="EventEnvelope.CausedBy"/> of the events that the observer fires.</summary>
    internal Guid? Cause => Observer.Definition.IsDurable ? Occurrence.Envelope?.Id : Occurrence.AsCause(Outcome);

    internal EventMetadata Describe(int attempt) =>
        new(Occurrence.Payload.GetType(), Occurrence.Qualifiers, Occurrence.Envelope?.Id ?? Guid.Empty, Observer.Info.Phase, Outcome, attempt)
        {
            Envelope = Occurrence.Envelope,
        };
}
