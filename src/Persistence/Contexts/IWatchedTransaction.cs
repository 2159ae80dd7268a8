namespace Phased;

/// <summary>A transaction of a context whose end Phased will see.</summary>
internal interface IWatchedTransaction
{
    EventTransaction Events { get; }

    ValueTask CommitAsync(Execution execution);

    /// <summary>Rolls back, unless it has ended.</summary>
    ValueTask DisposeAsync(Execution execution);
}
