namespace Phased;

/// <summary>One fire, as its observers need it. It holds nothing of the firing scope, so it can wait in a queue.</summary>
/// <param name="Payload">The event.</param>
/// <param name="Qualifiers">Its qualifiers.</param>
/// <param name="Baggage">Null unless some feature that needs it is in use.</param>
internal readonly record struct Occurrence(object Payload, QualifierSet Qualifiers, Baggage? Baggage);
