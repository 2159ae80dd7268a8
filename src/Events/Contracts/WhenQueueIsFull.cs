namespace Phased;

/// <summary>What happens to an event when a background observer's queue is full.</summary>
public enum WhenQueueIsFull
{
    /// <summary>The firer or committer waits, unless it holds a transaction or is itself a background observer.</summary>
    Wait,

    /// <summary>The event is dropped and reported as <see cref="ObserverFailed"/>.</summary>
    Drop,
}
