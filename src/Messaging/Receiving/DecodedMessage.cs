using System.Diagnostics;
using System.Security.Cryptography;
using System.Text;

namespace Phased.Messaging;

/// <summary>A message that has been read, and is ready to be fired.</summary>
internal sealed class DecodedMessage
{
    private readonly Func<object> _readPayload;

    public DecodedMessage(Subscription subscription, TransportMessage content, EventMessage read, Func<object> readPayload)
    {
        (Subscription, Source, _readPayload) = (subscription, read.Source, readPayload);
        Content = content with { Type = read.Type, Id = read.Id };
        Identity = read.Id is null ? null : $"{read.Source.Length}:{read.Source}{read.Id}";
        Payload = readPayload();
        OrderKey = (Payload as IOrderedEvent)?.OrderKey;

        // A broken trace starts a new one, as W3C Trace Context asks.
        var context = read.Context;
        _ = ActivityContext.TryParse(context.TraceParent, context.TraceState, isRemote: true, out var trace);
        Sent = new()
        {
            Id = EventIdOf(read.Id),
            CausedBy = context.CausedBy,
            Trace = trace,
            Baggage = context.Baggage,
            Carried = context.Carried,
        };
        Database = new(subscription, context.Carried);
    }

    public Subscription Subscription { get; }

    /// <summary>The message, with the type and the id that its format has found.</summary>
    public TransportMessage Content { get; }

    public string Type => Content.Type!;

    /// <summary>For logs.</summary>
    public string Id => Content.Id ?? Sent.Id.ToString();

    public string Source { get; }

    /// <summary>
    /// Two messages are one event when both their source and their id are equal. The inbox stores it. Null without an id.
    /// </summary>
    public string? Identity { get; }

    /// <summary>What the event had at its sender.</summary>
    public EventEnvelope Sent { get; }

    public DatabaseUse Database { get; }

    /// <summary>The event of the first fire.</summary>
    public object Payload { get; }

    public string? OrderKey { get; }

    /// <summary>How often it has reached the observers.</summary>
    public int Fires { get; private set; }

    /// <summary>The observers of a failed attempt may have changed the object, so each fire gets its own.</summary>
    public object TakePayload() => Fires++ == 0 ? Payload : _readPayload();

    /// <summary>The sender's id if that is a UUID, and else one that every delivery agrees on.</summary>
    private Guid EventIdOf(string? id) => id switch
    {
        null => EventEnvelope.NewId(),
        _ when Guid.TryParse(id, out var uuid) && uuid != Guid.Empty => uuid,
        _ => new Guid(SHA256.HashData(Encoding.UTF8.GetBytes(Identity!)).AsSpan(0, 16)),
    };
}

/// <summary>Why a message will not be observed.</summary>
/// <param name="Reason">See <see cref="DeadLetterCause.Reason"/>.</param>
/// <param name="Cause">The details.</param>
/// <param name="Attempts">How often it was fired.</param>
internal sealed record Rejection(string Reason, Exception Cause, int Attempts = 0)
{
    public static Rejection Failed(Exception cause, int attempts = 0) => new("failed", cause, attempts);
}
