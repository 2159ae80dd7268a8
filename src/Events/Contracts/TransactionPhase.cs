namespace Phased;

/// <summary>When, in the life of a transaction, an observer hears of an event.</summary>
public enum TransactionPhase
{
    /// <summary>During the fire.</summary>
    InProgress,

    /// <summary>Just before the commit, inside the transaction. An exception rolls it back.</summary>
    BeforeCompletion,

    /// <summary>After the commit, when other connections can see the data.</summary>
    AfterSuccess,

    /// <summary>After a rollback, or when the event was undone.</summary>
    AfterFailure,

    /// <summary>After the transaction has ended, whatever the outcome.</summary>
    AfterCompletion,
}
