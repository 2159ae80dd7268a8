namespace Phased.Messaging;

/// <summary>What a message says, whatever its format.</summary>
/// <param name="Type">The event's name. In a received message, null if nothing names it.</param>
/// <param name="Data">The event as JSON in UTF-8. It is empty if the message has none.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record EventMessage(string? Type, ReadOnlyMemory<byte> Data)
{
    /// <summary>Further names of a received event, such as those of its base types. The first that is subscribed to counts.</summary>
    public IReadOnlyList<string> OtherTypes { get; init; } = [];

    /// <summary>With <see cref="Source"/>, it tells duplicates. If a received message has none, every copy is observed.</summary>
    public string? Id { get; init; }

    /// <summary>Whose id that is.</summary>
    public string Source { get; init; } = "";

    /// <summary>When the event was fired. It is not used on receipt.</summary>
    public DateTimeOffset? Time { get; init; }

    /// <summary>What travels with the event. A format may ignore it, since it also goes in the message's headers.</summary>
    public MessageContext Context { get; init; } = MessageContext.None;
}
