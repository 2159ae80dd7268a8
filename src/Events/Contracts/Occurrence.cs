namespace Phased.Extensibility;

/// <summary>One fire, as its observers need it. It holds nothing of the firing scope, so it can wait in a queue.</summary>
/// <param name="Payload">The event.</param>
/// <param name="Qualifiers">Its qualifiers.</param>
/// <param name="Envelope">Null unless some feature that needs it is in use. An event with durable observers always has one.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct Occurrence(object Payload, QualifierSet Qualifiers, EventEnvelope? Envelope)
{
    /// <summary>The <see cref="EventEnvelope.CausedBy"/> of the events that its observers fire.</summary>
    /// <param name="outcome">What has become of its transaction so far. An event that was rolled back is not stored after all.</param>
    internal Guid? AsCause(TransactionOutcome outcome) => Envelope switch
    {
        null => null,
        { IsReceived: true } => Envelope.Id,
        { IsStaged: true } when outcome != TransactionOutcome.RolledBack => Envelope.Id,

        // A report stands for the event that failed, even if that had no id.
        _ when Payload is ObserverFailed => Envelope.CausedBy,
        _ => Envelope.CausedBy ?? Envelope.Id,
    };
}
