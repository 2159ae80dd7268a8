namespace Phased.Outbox;

/// <summary>Tells those who wait when a worker has nothing running and nothing due.</summary>
internal sealed class Idleness(PollSchedule polls, Func<bool> hasWork)
{
    private readonly Lock _gate = new();
    private TaskCompletionSource? _idle;
    private bool _isOver;

    public bool IsAwaited => Volatile.Read(ref _idle) is not null;

    public Task WaitAsync()
    {
        lock (_gate)
        {
            polls.ExpectOldRows();
            return _isOver ? Task.CompletedTask : (_idle ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    /// <summary>Called by the worker after each round.</summary>
    public void Check()
    {
        lock (_gate)
        {
            if (_idle is not null && !hasWork())
            {
                _idle.SetResult();
                _idle = null;
            }
        }
    }

    /// <summary>Ends the wait with the reason why the worker cannot go on, or without one if there is no database to have rows.</summary>
    public void GiveUp(Exception? failure)
    {
        lock (_gate)
        {
            if (failure is not null)
            {
                _idle?.TrySetException(failure);
            }

            _idle?.TrySetResult();
            _idle = null;
        }
    }

    /// <summary>The worker has stopped.</summary>
    public void End()
    {
        lock (_gate)
        {
            _isOver = true;
            _idle?.TrySetResult();
        }
    }
}
