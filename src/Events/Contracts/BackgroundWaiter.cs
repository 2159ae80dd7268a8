using System.Collections.Concurrent;

namespace Phased;

/// <summary>Counts the background calls that somebody waits for, as <see cref="IEvent{T}.FireAndWaitAsync"/> does.</summary>
internal sealed class BackgroundWaiter(string eventName)
{
    private readonly TaskCompletionSource _done = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ConcurrentQueue<Exception> _failures = new();

    // The fire itself counts as one, so that a quick observer cannot end the wait before the next is queued.
    private int _open = 1;

    public void Expect() => Interlocked.Increment(ref _open);

    public void Finish(Exception? failure)
    {
        if (failure is not null)
        {
            _failures.Enqueue(failure);
        }

        if (Interlocked.Decrement(ref _open) == 0)
        {
            _done.TrySetResult();
        }
    }

    public async Task WaitAsync(CancellationToken cancellationToken)
    {
        Finish(failure: null);
        await _done.Task.WaitAsync(cancellationToken).ConfigureAwait(false);
        if (!_failures.IsEmpty)
        {
            throw new AggregateException($"Background observers of {eventName} failed.", _failures);
        }
    }
}
