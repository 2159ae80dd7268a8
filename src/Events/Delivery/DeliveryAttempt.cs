namespace Phased;

/// <summary>Everything about one call of an observer.</summary>
/// <param name="Delivery">The event and the observer.</param>
/// <param name="Execution">Whether the caller blocks, and the observer's token.</param>
internal readonly record struct DeliveryAttempt(ObserverDelivery Delivery, Execution Execution)
{
    public BoundObserver Observer => Delivery.Observer;

    public int Attempt { get; init; } = 1;

    /// <summary>The event's depth in its chain. A worker starts a new chain.</summary>
    public int Depth { get; init; }

    /// <summary>The instance of a conditional observer, found in the firing scope.</summary>
    public object? Target { get; init; }

    /// <summary>What a durable observer's transaction has to commit as well.</summary>
    public IDeliveryRecord? Record { get; init; }

    /// <summary>All events of the call, if the observer takes a list. <see cref="Delivery"/> is the first.</summary>
    public EventBatch? Batch { get; init; }

    /// <summary>Whether the token is one that a timeout or middleware has put in place of the caller's.</summary>
    public bool HasOwnToken { get; private init; }

    /// <summary>What the observer's event parameter gets.</summary>
    public object Argument => Batch?.Events ?? Delivery.Occurrence.Payload;

    /// <summary>The cause of the events that the observer fires. Of several events, none can be told to be it.</summary>
    public Guid? Cause => Batch is { Deliveries.Count: > 1 } ? null : Delivery.Cause;

    public DeliveryAttempt WithToken(CancellationToken token) =>
        token == Execution.CancellationToken ? this : this with { Execution = Execution with { CancellationToken = token }, HasOwnToken = true };
}
