namespace Phased.Extensibility;

/// <summary>
/// Takes committed events out of the process. The bus calls it from the outbox if the application has one, and else from a queue
/// in memory. Events that were received from another service pass it by.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventRelay
{
    /// <summary>Read once for each provider, when its observers are first listed.</summary>
    RelaySettings Settings { get; }

    /// <summary>Returns when the event is safe elsewhere. An exception fails the attempt.</summary>
    ValueTask PublishAsync(RelayedEvent relayed, CancellationToken cancellationToken);

    /// <summary>
    /// Gets the id of an event of <see cref="RelaySettings.EchoedTypes"/> during its fire, since with an outbox another instance
    /// may be the one that publishes it.
    /// </summary>
    void NoteOwnEvent(Guid id);
}

/// <summary>Lists relays for <see cref="EventsBuilder.AddRelays{T}"/>. Each becomes an observer, with rows of its own.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IRelaySource
{
    /// <summary>Read once for each provider, when its observers are first listed.</summary>
    IEnumerable<IEventRelay> Relays { get; }
}

/// <summary>Which events an <see cref="IEventRelay"/> gets, and how.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class RelaySettings
{
    /// <summary>The observer's name in the outbox. It must never change, and must differ between services that share a database.</summary>
    public required string Name { get; init; }

    /// <summary>The class under which logs, metrics and the dashboard show the observer.</summary>
    public required Type ShownAs { get; init; }

    /// <summary>The types to publish. A subclass goes as its nearest class that is listed.</summary>
    public required IReadOnlySet<Type> EventTypes { get; init; }

    /// <summary>Those types whose messages come back to the instance that fired them.</summary>
    public IReadOnlySet<Type> EchoedTypes { get; init; } = new HashSet<Type>();

    /// <summary>How many events are published at once. Those with one order key stay in order, whatever their types.</summary>
    public int Concurrency { get; init; } = 1;

    /// <summary>How often an event from the outbox is tried. One from memory is tried once.</summary>
    public int DurableAttempts { get; init; } = 1;
}

/// <summary>An event for an <see cref="IEventRelay"/> to publish.</summary>
/// <param name="Payload">The event.</param>
/// <param name="Type">The one of <see cref="RelaySettings.EventTypes"/> that it goes as.</param>
/// <param name="Qualifiers">What it was fired with.</param>
/// <param name="Envelope">Its id, its trace and the carried values.</param>
/// <param name="IsFromOutbox">Whether it is stored, and so will be tried again after a restart.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record RelayedEvent(object Payload, Type Type, QualifierSet Qualifiers, EventEnvelope Envelope, bool IsFromOutbox);
