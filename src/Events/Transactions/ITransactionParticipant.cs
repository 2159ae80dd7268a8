namespace Phased;

/// <summary>The contexts in a transaction, which have work to do at its commit.</summary>
internal interface ITransactionParticipant
{
    /// <summary>Before the <c>BeforeCompletion</c> observers. Throwing rolls back.</summary>
    void Check();

    /// <summary>After each round of <c>BeforeCompletion</c> observers: saves what they left.</summary>
    ValueTask SaveAsync(bool async, CancellationToken cancellationToken);

    /// <summary>Last before the commit: throws if the database would not commit.</summary>
    ValueTask VerifyAsync(bool async, CancellationToken cancellationToken);

    /// <summary>Returns the position of the next change that a context writes.</summary>
    int MarkWrites();

    /// <summary>The transaction has rolled back to a savepoint that was made at this position.</summary>
    void UndoWritesSince(int mark);

    /// <summary>The outcome is known, perhaps on a timer's thread.</summary>
    /// <param name="events">Those about to hear it. Events that wait for a save may be added, or taken back.</param>
    void OnEnded(List<PendingEvent> events);
}
