namespace Phased;

/// <summary>What a fire with observers to defer does when no transaction is open.</summary>
public enum WithoutTransaction
{
    /// <summary>It waits for a pending <c>SaveChanges</c> if there is one, and is its own transaction otherwise.</summary>
    Commit,

    /// <summary>It is refused, unless the firer chose with <c>WithNextSave</c>, <c>In</c> or <c>Standalone</c>.</summary>
    Throw,
}
