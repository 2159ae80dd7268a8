namespace Phased.Outbox.Tests.Crash;

public enum NoteKind
{
    /// <summary>The host has started.</summary>
    Ready,

    /// <summary>A transaction has committed the facts.</summary>
    Committed,

    /// <summary>A transaction with the facts was rolled back on purpose.</summary>
    RolledBack,

    /// <summary>The last transaction has ended.</summary>
    StoppedWriting,

    /// <summary>A plain observer has had its effect. The note is the effect, as a request to another system would be.</summary>
    Called,

    /// <summary>A call has begun to hang, or is about to wait for the account's row.</summary>
    Held,

    /// <summary>A call that hung has ended because its token was cancelled.</summary>
    Cancelled,

    /// <summary>A call that hung and ignored its token goes on.</summary>
    Resumed,
}

/// <summary>A line of a node's standard output, as JSON.</summary>
/// <param name="Kind">What happened.</param>
/// <param name="Node">The node's number.</param>
/// <param name="At">When, by the clock that the nodes and the databases share.</param>
/// <param name="Tenant">To which tenant, or empty.</param>
/// <param name="Observer">To which observer, or empty.</param>
/// <param name="Facts">The ids of the facts that the events stand for, in the order of the call.</param>
public sealed record Note(NoteKind Kind, int Node, DateTime At, string Tenant, string Observer, long[] Facts);
