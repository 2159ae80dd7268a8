namespace Phased.Extensibility;

/// <summary>One fire, as its observers need it. It holds nothing of the firing scope, so it can wait in a queue.</summary>
/// <param name="Payload">The event.</param>
/// <param name="Qualifiers">Its qualifiers.</param>
/// <param name="Envelope">Null unless some feature that needs it is in use. An event with durable observers always has one.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct Occurrence(object Payload, QualifierSet Qualifiers, EventEnvelope? Envelope);
