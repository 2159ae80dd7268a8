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
}
