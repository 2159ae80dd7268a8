namespace Phased;

/// <summary>How a transaction calls the observers of its events.</summary>
internal interface IPhaseRunner
{
    /// <summary>The first failure stops it, and rolls the transaction back.</summary>
    ValueTask RunBeforeCompletionAsync(PendingEvent pending, Execution execution);

    /// <summary>Failures are reported, never thrown. Cancelling only ends a wait for room in a queue.</summary>
    ValueTask RunAfterAsync(PendingEvent pending, TransactionOutcome outcome, Execution execution);
}
