namespace Phased.Extensibility;

/// <summary>The events of one flow that are published from memory, and so are not safe until their relay has returned.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class RelayedEvents
{
    private readonly BackgroundWaiter _waiter;

    internal RelayedEvents(BackgroundWaiter waiter) => _waiter = waiter;

    /// <summary>Waits for those that have been committed so far. Call it once.</summary>
    /// <exception cref="AggregateException">Some could not be published.</exception>
    public Task WaitAsync(CancellationToken cancellationToken) => _waiter.WaitAsync(cancellationToken);
}
