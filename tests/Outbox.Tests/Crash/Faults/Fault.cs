namespace Phased.Outbox.Tests.Crash;

/// <summary>The faults of a round begin in this order. Those that need a working node come before those that take it away.</summary>
internal enum FaultKind
{
    LockedUserRow,
    HangUntilTimeout,
    HangIgnoringToken,
    LockedOutboxRows,
    SilentNode,
    SilentTenant,
    RefusingTenant,
    DatabaseRestart,
    Redeployment,
    Freeze,
    Kill,
}

/// <summary>Something that goes wrong, and stays wrong until it is ended. Its text says what and where.</summary>
internal abstract class Fault
{
    /// <summary>Returns when the fault has taken hold.</summary>
    public abstract Task BeginAsync();

    /// <summary>Waits for what Phased has to do about this fault while it lasts.</summary>
    public virtual Task AwaitReactionAsync() => Task.CompletedTask;

    /// <summary>Also called if the beginning failed.</summary>
    public virtual Task EndAsync() => Task.CompletedTask;

    /// <summary>Whether it keeps the node from the tenant's database.</summary>
    public virtual bool Separates(Node node, TenantDatabase tenant) => false;

    /// <summary>Whether it takes up the calls that the observer may have running on the node.</summary>
    public virtual bool Occupies(Node node, string observer) => false;

    /// <summary>Whether the node may be unable to renew a lease in the tenant's database.</summary>
    public virtual bool EndangersLeases(Node node, TenantDatabase tenant) => Separates(node, tenant);
}
