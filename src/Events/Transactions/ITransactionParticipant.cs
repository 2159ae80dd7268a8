namespace Phased;

/// <summary>Something besides the observers that has work to do at a commit, such as the contexts in a transaction.</summary>
internal interface ITransactionParticipant
{
    /// <summary>Before the <c>BeforeCompletion</c> observers. Throwing rolls back.</summary>
    void Check();

    /// <summary>After each round of <c>BeforeCompletion</c> observers: saves what they left.</summary>
    ValueTask SaveAsync(bool async, CancellationToken cancellationToken);

    /// <summary>Last before the commit: throws if the database would not commit.</summary>
    ValueTask VerifyAsync(bool async, CancellationToken cancellationToken);

    /// <summary>The outcome is known. Returns events that fail with the transaction although they never reached it. It may be on a timer's thread.</summary>
    IEnumerable<PendingEvent> OnEnded();
}
