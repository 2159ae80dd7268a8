using System.Runtime.ExceptionServices;

namespace Phased;

/// <summary>Shows a test what was fired and committed, and waits for background work. Add it with <c>AddRecorder</c>.</summary>
public sealed class EventRecorder
{
    private readonly IBackgroundQueues _queues;
    private readonly IDurableSink? _outbox;
    private readonly Recording _recording;

    internal EventRecorder(IBackgroundQueues queues, IDurableSink? outbox, Recording recording)
    {
        _queues = queues;
        _outbox = outbox;
        _recording = recording;
    }

    /// <summary>Returns the events of a type, or of its subtypes, that were fired so far, whatever their outcome.</summary>
    /// <typeparam name="T">The type of event.</typeparam>
    public IReadOnlyList<T> Fired<T>() => [.. _recording.Fired.OfType<T>()];

    /// <summary>Returns the events of a type, or of its subtypes, that were committed so far.</summary>
    /// <typeparam name="T">The type of event.</typeparam>
    public IReadOnlyList<T> Committed<T>() => [.. _recording.Committed.OfType<T>()];

    /// <summary>
    /// Waits until background observers, and durable ones whose events are due, have nothing left to do. Then it throws
    /// what after-phase and background observers failed with since the last call.
    /// </summary>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="AggregateException">Several observers failed. A single failure is rethrown as it is.</exception>
    public async Task WaitUntilIdleAsync(CancellationToken cancellationToken = default)
    {
        // Each kind of observer can fire events for the other, so wait until a whole round sees no new event.
        int seen;
        do
        {
            seen = _recording.Fired.Count;
            await (_outbox?.WaitUntilIdleAsync(cancellationToken) ?? Task.CompletedTask).ConfigureAwait(false);
            await _queues.WaitUntilIdleAsync(cancellationToken).ConfigureAwait(false);
        }
        while (seen != _recording.Fired.Count);

        var failures = new List<Exception>();
        while (_recording.Failures.TryDequeue(out var failure))
        {
            failures.Add(failure);
        }

        if (failures is [var only])
        {
            ExceptionDispatchInfo.Throw(only);
        }
        else if (failures.Count > 0)
        {
            throw new AggregateException("Observers failed.", failures);
        }
    }
}
