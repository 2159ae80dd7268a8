using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>An event that waits for a save.</summary>
internal sealed class Waiter(PendingEvent pending)
{
    public PendingEvent Event => pending;

    /// <summary>The latest of the changes that it was fired with. Null while it goes with whatever the next save holds.</summary>
    public long? LastChange { get; set; }

    /// <summary>The attempt of an execution strategy in which it was fired.</summary>
    public (ExecutionStrategy Strategy, Exception? After)? Attempt { get; init; }

    /// <summary>The latest change of that attempt, once a later one has fired.</summary>
    public long? AttemptEnd { get; set; }

    /// <summary>The transaction in which a failed save fired it. Its observers worked there, so it cannot outlive that.</summary>
    public EventTransaction? RaisedIn { get; init; }

    public RaisedEvent? Raised => pending.Source.Context as RaisedEvent;
}
