namespace Phased;

/// <summary>Describes one call of an observer. Take it as a parameter of the observer method.</summary>
public readonly struct EventMetadata
{
    internal EventMetadata(Type eventType, QualifierSet qualifiers, Guid id, TransactionPhase phase, TransactionOutcome outcome, int attempt)
    {
        EventType = eventType;
        Qualifiers = qualifiers;
        Id = id;
        Phase = phase;
        Outcome = outcome;
        Attempt = attempt;
    }

    /// <summary>The runtime type of the payload.</summary>
    public Type EventType { get; }

    /// <summary>All qualifiers of the event: <see cref="AnyAttribute"/> always, <see cref="DefaultAttribute"/> if there is no other.</summary>
    public IReadOnlyList<QualifierAttribute> Qualifiers { get; }

    /// <summary>The phase that the observer asked for.</summary>
    public TransactionPhase Phase { get; }

    /// <summary>What became of the event's transaction, as known when the observer was called or queued.</summary>
    public TransactionOutcome Outcome { get; }

    /// <summary>Identifies the fire. It is the same for every observer and every attempt.</summary>
    public Guid Id { get; }

    /// <summary>Which try this call is, from 1. For an inline observer of a received event, it is the try of its message.</summary>
    public int Attempt { get; }

    internal EventEnvelope? Envelope { get; init; }
}
