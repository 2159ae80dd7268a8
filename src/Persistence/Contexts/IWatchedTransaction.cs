namespace Phased;

/// <summary>A transaction of a context whose end Phased will see.</summary>
internal interface IWatchedTransaction
{
    EventTransaction Events { get; }
}
