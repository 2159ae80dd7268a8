namespace Phased.Injection;

/// <summary>
/// The lock under which Microsoft's container builds a scope's services, if this thread holds it. A thread that waits for
/// another while it holds that lock has to give it up, or the other could not use the scope.
/// </summary>
internal readonly struct ScopeLock
{
    private readonly object? _sync;

    private ScopeLock(object? sync) => _sync = sync;

    public bool IsHeld => _sync is not null;

    public static ScopeLock HeldIn(IServiceProvider? scope) =>
        new(scope is not null && ContainerAccess.LockOf(scope) is { } sync && Monitor.IsEntered(sync) ? sync : null);

    /// <summary>Waits without the lock, and has it again on return. Returns whether the task has ended.</summary>
    public bool WaitReleased(Task task, TimeSpan timeout)
    {
        if (_sync is null)
        {
            return Task.WaitAny([task], timeout) == 0;
        }

        var over = task.WaitAsync(timeout).ContinueWith(static ended => ended.Exception, TaskScheduler.Default);
        over.ContinueWith(Wake, _sync, TaskScheduler.Default);
        while (!over.IsCompleted)
        {
            Monitor.Wait(_sync);
        }

        return task.IsCompleted;
    }

    private static void Wake(Task _, object? sync)
    {
        lock (sync!)
        {
            Monitor.PulseAll(sync);
        }
    }
}
