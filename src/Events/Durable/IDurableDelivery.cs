namespace Phased;

/// <summary>The outbox, as the bus sees it.</summary>
internal interface IDurableDelivery
{
    /// <summary>
    /// Called during a fire whose plan has durable observers, before the event is added to its target. Throwing
    /// refuses the fire. What it leaves in <see cref="PendingEvent.Durable"/> is written when the transaction is sealed.
    /// </summary>
    /// <param name="pending">The event.</param>
    /// <param name="target">What the event is about to join.</param>
    void Stage(PendingEvent pending, IEventTarget target);

    /// <summary>Writes the rows of a transaction's staged events that are not undone. It is the last step before the commit.</summary>
    ValueTask WriteAsync(EventTransaction transaction, bool async, CancellationToken cancellationToken);

    /// <summary>Called once the outcome of a transaction with staged events is known. It must neither block nor throw.</summary>
    void OnEnded(EventTransaction transaction);

    /// <summary>Finishes when this instance has no delivery running or due.</summary>
    Task WaitUntilIdleAsync(CancellationToken cancellationToken);
}
