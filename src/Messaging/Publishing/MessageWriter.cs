using System.Buffers.Binary;
using System.Diagnostics;

namespace Phased.Messaging;

/// <summary>Makes the message for a committed event.</summary>
internal sealed class MessageWriter(Broker broker)
{
    /// <summary>Gives all that the broker needs to know of the message, and no body yet.</summary>
    public TransportMessage Address(RelayedEvent relayed, MessageRoute route) => new(Body: default)
    {
        Destination = route.Destination,
        Type = route.EventName,
        Id = relayed.Envelope.Id.ToString(),
        Key = (relayed.Payload as IOrderedEvent)?.OrderKey,
        Sender = broker.Options.Service,
    };

    /// <param name="addressed">What <see cref="Address"/> gave.</param>
    /// <param name="relayed">The event.</param>
    /// <param name="route">Its route.</param>
    /// <param name="span">The span of the sending, if that is recorded.</param>
    public TransportMessage Fill(TransportMessage addressed, RelayedEvent relayed, MessageRoute route, Activity? span)
    {
        var context = ContextOf(relayed.Envelope, span?.Context ?? relayed.Envelope.Trace);
        var message = new EventMessage(route.EventName, broker.Json.Write(relayed, route))
        {
            Id = addressed.Id,
            Source = broker.Source,
            Time = TimeOf(relayed.Envelope.Id),
            Context = context,
        };
        var written = route.Format.Write(message, broker.FormatSettings);
        if (broker.FindExcess(route.EventName, written.Body.Length) is { } excess)
        {
            throw excess;
        }

        var headers = ContextForHeaders(context, route.Format, span) is { } added
            ? written.Headers.UnionBy(added.ToPairs(), header => header.Key).ToDictionary()
            : written.Headers;
        return addressed with { Body = written.Body, ContentType = written.ContentType, Headers = headers };
    }

    /// <summary>A neighbour's instrumentation looks for the trace in the headers, even if the format has written it elsewhere.</summary>
    private static MessageContext? ContextForHeaders(MessageContext context, MessageFormat format, Activity? span) => format switch
    {
        { WritesContext: false } => context,
        _ when span is not null => context with { CausedBy = null, Carried = null },
        _ => null,
    };

    private static MessageContext ContextOf(EventEnvelope envelope, ActivityContext trace) => new()
    {
        TraceParent = Traces.TraceParentOf(trace),
        TraceState = trace.TraceState,
        Baggage = envelope.Baggage,
        CausedBy = envelope.CausedBy,
        Carried = envelope.Carried,
    };

    /// <summary>The time of the fire is in its version 7 UUID, so every copy of a message says the same.</summary>
    private static DateTimeOffset? TimeOf(Guid id) => id.Version == 7
        ? DateTimeOffset.FromUnixTimeMilliseconds(BinaryPrimitives.ReadInt64BigEndian(id.ToByteArray(bigEndian: true)) >>> 16)
        : null;
}
