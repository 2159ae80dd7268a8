namespace Phased;

/// <summary>What became of the transaction that an event joined.</summary>
public enum TransactionOutcome
{
    /// <summary>It has not ended.</summary>
    Pending,

    /// <summary>It committed.</summary>
    Committed,

    /// <summary>It rolled back, or the event was undone.</summary>
    RolledBack,

    /// <summary>The result of the commit is unknown. Only <see cref="TransactionPhase.AfterCompletion"/> runs.</summary>
    InDoubt,
}
