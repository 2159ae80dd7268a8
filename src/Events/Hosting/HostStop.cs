namespace Phased;

/// <summary>The calls of a host's <c>StopAsync</c> that overlap. The first one stops the bus, and the others wait for that.</summary>
/// <param name="deadline">The token of the first call.</param>
internal sealed class HostStop(CancellationToken deadline)
{
    private readonly Lock _gate = new();
    private readonly TaskCompletionSource _servicesStopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _stoppingServices;
    private bool _hasFirstReturned;

    /// <summary>Finishes when no call is in a hosted service any more. Any of them may be the one that a service keeps waiting.</summary>
    public Task ServicesStopped => _servicesStopped.Task;

    /// <summary>Finishes when the bus has stopped. It never fails.</summary>
    public Task Ended => _ended.Task;

    /// <summary>A call goes on to stop the hosted services.</summary>
    public void Enter()
    {
        lock (_gate)
        {
            _stoppingServices++;
        }
    }

    /// <summary>
    /// A call has stopped the hosted services. Returns true for the first call, which is known by its token. If none
    /// comes back with that token, the last to leave takes its place.
    /// </summary>
    public bool Leave(CancellationToken token)
    {
        lock (_gate)
        {
            if (--_stoppingServices <= 0)
            {
                _servicesStopped.TrySetResult();
            }

            var isFirst = !_hasFirstReturned && (token == deadline || _stoppingServices <= 0);
            _hasFirstReturned |= isFirst;
            return isFirst;
        }
    }

    public void End() => _ended.SetResult();
}
