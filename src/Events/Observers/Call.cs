namespace Phased;

/// <summary>Everything about one call of an observer.</summary>
/// <param name="Delivery">The event and the observer.</param>
/// <param name="Services">The scope to run in.</param>
/// <param name="Token">The observer's token.</param>
internal readonly record struct Call(Delivery Delivery, IServiceProvider Services, CancellationToken Token)
{
    public int Attempt { get; init; } = 1;

    /// <summary>The event's depth in its chain. A worker starts a new chain.</summary>
    public int Depth { get; init; }

    /// <summary>The instance of a conditional observer, found in the firing scope.</summary>
    public object? Target { get; init; }

    /// <summary>Wraps the observer inside its <see cref="TransactionalAttribute"/>, and may skip it.</summary>
    public Func<IServiceProvider, Func<ValueTask>, CancellationToken, ValueTask>? Around { get; init; }
}
