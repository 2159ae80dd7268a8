namespace Phased.Extensibility;

/// <summary>Shows the queues of the background observers. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IBackgroundQueues
{
    /// <summary>The queues that have had an event.</summary>
    IReadOnlyList<IQueueStatus> All { get; }

    /// <summary>Finishes when no queue has an event that is waiting or running.</summary>
    Task WaitUntilIdleAsync(CancellationToken cancellationToken);
}

/// <summary>The queue of one background observer.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IQueueStatus
{
    /// <summary>The observer, as it is written in source.</summary>
    BoundObserver Observer { get; }

    /// <summary>How many events are waiting or running.</summary>
    long Depth { get; }

    /// <summary>How many events have been handled or reported.</summary>
    long Finished { get; }
}
