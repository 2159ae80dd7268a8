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

    /// <summary>Whether the call belongs in the trace of its fire even if nobody records Phased's spans.</summary>
    internal bool ResumesTrace => Observer.Definition.IsDurable || (Occurrence.Envelope?.Baggage is not null && Observer.Definition.IsBackground);

    /// <summary>Tells those who wait for the event that this delivery has been offered to a queue.</summary>
    internal void NoteQueued()
    {
        if (Occurrence.Envelope is { } envelope)
        {
            envelope.Waiter?.Expect();
            RelayWaiterOf(envelope)?.Expect();
        }
    }

    /// <summary>Tells them how it has ended.</summary>
    internal void NoteFinished(Exception? failure)
    {
        if (Occurrence.Envelope is { } envelope)
        {
            envelope.Waiter?.Finish(failure);
            RelayWaiterOf(envelope)?.Finish(failure);
        }
    }

    internal EventMetadata Describe(int attempt) =>
        new(Occurrence.Payload.GetType(), Occurrence.Qualifiers, Occurrence.Envelope?.Id ?? Guid.Empty, Observer.Info.Phase, Outcome, attempt)
        {
            Envelope = Occurrence.Envelope,
        };

    private BackgroundWaiter? RelayWaiterOf(EventEnvelope envelope) => Observer.IsRelay ? envelope.RelayWaiter : null;
}
