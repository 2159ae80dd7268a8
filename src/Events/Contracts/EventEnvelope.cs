using System.Diagnostics;

namespace Phased.Extensibility;

/// <summary>What travels with an event besides its payload.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class EventEnvelope
{
    /// <summary>Identifies the fire.</summary>
    public required Guid Id { get; init; }

    /// <summary>
    /// The id of the event whose observer fired this one, if an observer did. An event that was neither stored nor received
    /// leaves no trace, so it passes its own cause on if it has one.
    /// </summary>
    public Guid? CausedBy { get; init; }

    /// <summary>The span of the fire.</summary>
    public ActivityContext Trace { get; init; }

    /// <summary>The baggage of that trace, as its W3C header.</summary>
    public string? Baggage { get; init; }

    /// <summary>What the <see cref="IContextCarrier"/>s captured.</summary>
    public IReadOnlyDictionary<string, string>? Carried { get; init; }

    /// <summary>The key of an <see cref="IOrderedEvent"/>, read during the fire so that a faulty getter throws to the firer.</summary>
    internal string? OrderKey { get; init; }

    internal BackgroundWaiter? Waiter { get; init; }

    /// <summary>Waits only for the relays that publish it from memory.</summary>
    internal BackgroundWaiter? RelayWaiter { get; init; }

    /// <summary>Which try of its message a received event is.</summary>
    internal int Attempt { get; init; } = 1;

    /// <summary>Whether the event is, or was fired by an observer of, an <see cref="ObserverFailed"/>.</summary>
    internal bool IsReportingFailure { get; init; }

    /// <summary>Whether the event came from another service.</summary>
    internal bool IsReceived { get; init; }

    /// <summary>Whether the outbox has taken the event, to store it at the commit.</summary>
    internal bool IsStaged { get; set; }

    /// <summary>
    /// Returns a version 7 UUID that sorts after those that this process made before, unless the clock was set back by over a second.
    /// Its first 64 bits are its own too, except at over four million ids a second, or just after the clock was set back.
    /// </summary>
    public static Guid NewId() => IdSequence.Shared.Next();
}
