namespace Phased;

/// <summary>What Phased knows about the async flow in which code runs.</summary>
internal sealed record Flow
{
    public static Flow Empty { get; } = new();

    public static Flow Worker { get; } = new() { IsDetached = true, InBackground = true, MustNotWait = true };

    public static Flow Reporting { get; } = new() { IsReportingFailure = true };

    /// <summary>The event whose inline observer is running.</summary>
    public Chain? Chain { get; init; }

    /// <summary>The transaction of the event whose inline observer is running, or that the unit of work in progress has joined.</summary>
    public EventTransaction? Enclosing { get; init; }

    /// <summary>The innermost unit of work.</summary>
    public WorkFrame? Work { get; init; }

    /// <summary>Whether this is an after-phase or background observer, or an observer of one of Phased's own events.</summary>
    public bool IsDetached { get; init; }

    public bool InBackground { get; init; }

    /// <summary>Whether waiting for room in a queue could deadlock, or hold a transaction open.</summary>
    public bool MustNotWait { get; init; }

    /// <summary>Whether an <see cref="ObserverFailed"/> is being delivered, so that a further failure is only logged.</summary>
    public bool IsReportingFailure { get; init; }

    /// <summary>The event whose observer is running, or the one that it stands for.</summary>
    public Cause? Cause { get; init; }

    /// <summary>Waits for the events of this flow that are published from memory.</summary>
    public BackgroundWaiter? RelayWaiter { get; init; }

    /// <summary>The <see cref="EventEnvelope.CausedBy"/> of an event that is fired here and now.</summary>
    public Guid? CausedBy => Cause?.EventId;

    public Chain? ActiveChain => Chain is { IsActive: true } ? Chain : null;

    public EventTransaction? OpenEnclosing => Enclosing is { Outcome: TransactionOutcome.Pending } ? Enclosing : null;
}
