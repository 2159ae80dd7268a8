namespace Phased;

/// <summary>Tells those who wait when a worker has nothing running and nothing due.</summary>
internal sealed class Idleness(OutboxWorker worker)
{
    private readonly Lock _gate = new();
    private TaskCompletionSource? _idle;
    private double _expectedAt = Moment.AtOnce;
    private int _reports;
    private bool _isOver;

    /// <summary>Whether an <see cref="ObserverFailed"/> is on its way.</summary>
    public bool IsReporting => Volatile.Read(ref _reports) > 0;

    public void CountReports(int change) => Interlocked.Add(ref _reports, change);

    /// <summary>Notes that rows may be due at a moment, so that the worker is not idle until it has looked.</summary>
    public void Expect(double at)
    {
        lock (_gate)
        {
            _expectedAt = Math.Max(_expectedAt, at);
        }
    }

    public Task WaitAsync()
    {
        lock (_gate)
        {
            _expectedAt = Math.Max(_expectedAt, Moment.Now);
            return _isOver ? Task.CompletedTask : (_idle ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    /// <summary>Called by the worker after each round.</summary>
    public void Check()
    {
        lock (_gate)
        {
            if (_idle is null)
            {
                return;
            }

            if (worker.Survey.BeganAt < _expectedAt)
            {
                worker.Survey.Request(_expectedAt);
            }
            else if (worker.Leases.Count == 0 && !IsReporting && !worker.Queues.Any(queue => queue.HasBacklog))
            {
                _idle.SetResult();
                _idle = null;
            }
        }
    }

    /// <summary>Ends the wait with the reason why the worker cannot go on, or without one if there is no database to have rows.</summary>
    public void Fail(Exception? failure)
    {
        lock (_gate)
        {
            _ = failure is null ? _idle?.TrySetResult() : _idle?.TrySetException(failure);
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
