namespace Phased.Extensibility;

/// <summary>
/// Has work to do at a transaction's commit, as the contexts and the outbox do. The methods are in the order in which they are
/// called. Up to the commit, throwing rolls back.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface ITransactionParticipant
{
    /// <summary>Whether it has nothing left to check or write. If all say so, the calls up to the commit may be left out.</summary>
    bool IsReadyToCommit => false;

    /// <summary>What it has written that shows whether the transaction has committed, in case the reply is lost.</summary>
    ICommitWitness? Witness => null;

    /// <summary>A savepoint is made. Returns the position that <see cref="RollBackTo"/> would go back to, which is zero at first.</summary>
    int Mark() => 0;

    /// <summary>The transaction has rolled back to a savepoint.</summary>
    void RollBackTo(int mark)
    {
    }

    /// <summary>The commit begins. No <c>BeforeCompletion</c> observer has run yet.</summary>
    void Check()
    {
    }

    /// <summary>After each round of <c>BeforeCompletion</c> observers: saves what they left.</summary>
    ValueTask FlushAsync(Execution execution) => ValueTask.CompletedTask;

    /// <summary>No more events can join: the last chance to write.</summary>
    /// <returns>True if its statement was the latest and succeeded, which proves that the database has not aborted the transaction.</returns>
    ValueTask<bool> SealAsync(Execution execution) => ValueTask.FromResult(false);

    /// <summary>All participants have written. Throws if the database would not commit.</summary>
    ValueTask VerifyAsync(Execution execution) => ValueTask.CompletedTask;

    /// <summary>The outcome has just become known, perhaps on a timer's thread. It must neither block nor throw.</summary>
    void OnCompleted(TransactionOutcome outcome)
    {
    }

    /// <summary>The connection is free, and the events are about to hear the outcome.</summary>
    void OnNotifying()
    {
    }
}
