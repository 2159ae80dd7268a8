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

    /// <summary>The database could not tell whether it committed. Only <see cref="TransactionPhase.AfterCompletion"/> runs.</summary>
    InDoubt,
}
