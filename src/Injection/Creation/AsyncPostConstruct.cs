using System.Collections.Concurrent;
using System.Diagnostics;
using System.Reflection;

namespace Phased.Injection;

/// <summary>
/// Runs a <c>[PostConstruct]</c> method that returns a task, and blocks until it has ended.
/// <para>
/// The container holds a scope's lock while it builds a scoped service that takes the bean. That lock makes a second task wait
/// for the service instead of building it again, which the container would refuse. But the method needs the same lock to use
/// the scope after an await. So the lock is kept until the method is seen to be blocked.
/// </para>
/// </summary>
internal sealed class AsyncPostConstruct
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(5);

    /// <summary>The method may also wait for code of another flow that needs the lock, which cannot be seen.</summary>
    private static readonly TimeSpan LongestHold = TimeSpan.FromSeconds(2);

    private static readonly AsyncLocal<AsyncPostConstruct?> Current = new(NoteThread);

    private readonly AsyncPostConstruct? _outer = Current.Value;
    private readonly ConcurrentDictionary<Thread, bool> _threads = new();

    private bool IsBlocked => _threads.Keys.Any(
        thread => thread != Thread.CurrentThread && thread.ThreadState.HasFlag(System.Threading.ThreadState.WaitSleepJoin));

    public static void Run(MethodInvoker callback, object target, BeanContext? request)
    {
        Func<ValueTask> method = () => LifecycleCallbacks.CallAsync(callback, target);
        request?.Manager.Container.WarnIfUnknown(request.Services, "an async [PostConstruct] method that uses its scope after an await "
            + "may deadlock. Take the services that it needs as constructor parameters.");
        var scopeLock = ScopeLock.HeldIn(request?.Services);
        if (scopeLock.IsHeld)
        {
            new AsyncPostConstruct().RunUnder(scopeLock, method);
        }
        else
        {
            Construction.Include(method).Finish();
        }
    }

    /// <summary>The runtime calls it on each thread that enters or leaves the method's async flow.</summary>
    private static void NoteThread(AsyncLocalValueChangedArgs<AsyncPostConstruct?> change)
    {
        change.PreviousValue?._threads.TryRemove(Thread.CurrentThread, out _);
        change.CurrentValue?._threads.TryAdd(Thread.CurrentThread, true);
    }

    private void RunUnder(ScopeLock scopeLock, Func<ValueTask> method)
    {
        Task task;
        Current.Value = this;
        try
        {
            task = Construction.Include(method).AsTask();
        }
        finally
        {
            Current.Value = _outer;
        }

        var started = Stopwatch.GetTimestamp();
        while (Task.WaitAny([task], PollInterval) < 0)
        {
            if (IsBlocked || Stopwatch.GetElapsedTime(started) > LongestHold)
            {
                scopeLock.WaitReleased(task, Timeout.InfiniteTimeSpan);
            }
        }

        task.GetAwaiter().GetResult();
    }
}
