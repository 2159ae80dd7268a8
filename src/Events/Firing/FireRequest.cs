namespace Phased;

/// <summary>One fire, as it enters the full route.</summary>
internal readonly record struct FireRequest(FireOrigin Origin, Route Route, object Payload)
{
    /// <summary>What to join, if the caller has already found it.</summary>
    public IEventTarget? Target { get; init; }

    /// <summary>Counts the background calls, for a firer that awaits them.</summary>
    public BackgroundWaiter? Waiter { get; init; }

    /// <summary>The cause of an event that brings its own: one from another service, or the report of a failure.</summary>
    public Guid? CausedBy { get; init; }

    /// <summary>Which try of its message a received event is.</summary>
    public int Attempt { get; init; } = 1;
}
