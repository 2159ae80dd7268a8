using System.Text.Json;

namespace Phased.Messaging;

/// <summary>How an event looks on the wire. Derive from it for a format of your own.</summary>
public abstract class MessageFormat
{
    /// <summary>Makes a format.</summary>
    [Experimental(Seams.DiagnosticId)]
    protected MessageFormat()
    {
    }

    /// <summary>CloudEvents 1.0 in structured JSON, the default. It reads binary mode too.</summary>
    public static MessageFormat CloudEvents { get; } = new StructuredCloudEvents();

    /// <summary>CloudEvents 1.0 in the binary mode of the broker's binding. It reads structured JSON too.</summary>
    public static MessageFormat CloudEventsBinary { get; } = new BinaryCloudEvents();

    /// <summary>The event alone, with its members named as declared, and read in any case. The routing key gives the type.</summary>
    public static MessageFormat PlainJson { get; } = new PlainJsonFormat();

    /// <summary>MassTransit's JSON envelope. <c>[EventName("Namespace:Type")]</c> gives the message type.</summary>
    public static MessageFormat MassTransit { get; } = new MassTransitFormat();

    /// <summary>Tells it from other formats. It is part of the name of its outbox rows, so it must never change.</summary>
    [Experimental(Seams.DiagnosticId)]
    public abstract string Name { get; }

    /// <summary>Whether it writes the whole <see cref="MessageContext"/> itself, so that this needs no headers.</summary>
    internal virtual bool WritesContext => false;

    /// <summary>Whether nothing but the data shows that a message is an event of its type.</summary>
    internal virtual bool HasOnlyData => false;

    /// <summary>
    /// Those formats that can tell their own messages. Neighbours copy headers onto their answers, so content types come first.
    /// </summary>
    private static MessageFormat[] Built { get; } = [MassTransit, CloudEvents, CloudEventsBinary, PlainJson];

    /// <summary>Gives the body, the content type and any headers of a message. Phased sets the rest.</summary>
    [Experimental(Seams.DiagnosticId)]
    public abstract TransportMessage Write(EventMessage message, FormatSettings settings);

    /// <summary>Reads a message. Any exception makes it a dead letter, with the exception's message as its cause.</summary>
    [Experimental(Seams.DiagnosticId)]
    public abstract EventMessage Read(TransportMessage message, FormatSettings settings);

    /// <inheritdoc/>
    public override string ToString() => Name;

    /// <summary>
    /// The format that a message says it has, if this and that are both built in. So a publisher can change its format first.
    /// </summary>
    internal MessageFormat OrThatOf(TransportMessage message) =>
        Built.Contains(this) ? Array.Find(Built, format => format.Recognizes(message)) ?? this : this;

    internal virtual bool Recognizes(TransportMessage message) => false;

    /// <summary>Changes how the event itself is written and read.</summary>
    /// <param name="options">A copy of the application's options.</param>
    [Experimental(Seams.DiagnosticId)]
    protected internal virtual void ConfigureJson(JsonSerializerOptions options)
    {
    }
}

/// <summary>What a <see cref="MessageFormat"/> may need to know of the broker and the application.</summary>
/// <param name="CloudEventsPrefix">What the broker's CloudEvents binding puts before the names of attributes.</param>
/// <param name="MaxDepth">How deeply an event's JSON may nest.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record FormatSettings(string CloudEventsPrefix, int MaxDepth);
