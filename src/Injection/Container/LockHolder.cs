using System.Collections.Concurrent;
using System.Diagnostics;
using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using ThreadState = System.Threading.ThreadState;

namespace Phased.Injection;

/// <summary>
/// A thread that waits for an async <c>[PostConstruct]</c> method while the container holds a scope's lock on that thread.
/// <para>
/// The lock makes a second task wait for the service that is being built. Without it both would build the service, and the
/// container would refuse the second. But the method needs the same lock to use the scope after an await. So the holder keeps
/// the lock and makes the method's look-ups for it. It lets go only if the method is stuck on a use that it could not hand over.
/// </para>
/// </summary>
internal sealed class LockHolder(IServiceProvider scope, ScopeLock scopeLock)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(5);

    /// <summary>The method may also await code of another flow that needs the lock, which cannot be seen.</summary>
    private static readonly TimeSpan LongestHold = TimeSpan.FromSeconds(10);

    private static readonly AsyncLocal<LockHolder?> OfFlow = new(NoteThread);

    private readonly IServiceProvider _scope = scope;
    private readonly LockHolder? _outer = OfFlow.Value;
    private readonly Thread _thread = Thread.CurrentThread;
    private readonly ConcurrentDictionary<Thread, bool> _methodThreads = new();
    private readonly Channel<Task> _lookups = Channel.CreateUnbounded<Task>();

    private bool IsMethodBlocked =>
        _methodThreads.Keys.Any(thread => thread != _thread && thread.ThreadState.HasFlag(ThreadState.WaitSleepJoin));

    /// <summary>Makes a look-up on the thread that holds the scope's lock for the calling method, or else on this one.</summary>
    public static object? LookUp(IServiceProvider? scope, Func<object?> lookup) =>
        OfFlow.Value is { } holder && holder._scope == scope && holder._thread != Thread.CurrentThread ? holder.HandOver(lookup) : lookup();

    /// <summary>Blocks until the method has ended, and throws what it threw.</summary>
    public void Run(Func<ValueTask> method, object bean, ILogger logger)
    {
        var running = Start(method);
        var started = Stopwatch.GetTimestamp();
        while (!running.IsCompleted && !IsMethodBlocked)
        {
            if (Stopwatch.GetElapsedTime(started) > LongestHold)
            {
                logger.ScopeLockReleased(bean, LongestHold);
                break;
            }

            Task.WaitAny([running, _lookups.Reader.WaitToReadAsync().AsTask()], PollInterval);
            while (_lookups.Reader.TryRead(out var lookup))
            {
                lookup.RunSynchronously(TaskScheduler.Default);
            }
        }

        StopServing();
        if (!running.IsCompleted)
        {
            _outer?.StopServing();
            scopeLock.WaitReleased(running, Timeout.InfiniteTimeSpan);
        }

        running.GetAwaiter().GetResult();
    }

    /// <summary>The runtime calls it on each thread that enters or leaves the method's async flow.</summary>
    private static void NoteThread(AsyncLocalValueChangedArgs<LockHolder?> change)
    {
        change.PreviousValue?._methodThreads.TryRemove(Thread.CurrentThread, out _);
        change.CurrentValue?._methodThreads.TryAdd(Thread.CurrentThread, true);
    }

    // Being async, it sets the async local for the method alone.
    private async Task Start(Func<ValueTask> method)
    {
        OfFlow.Value = this;
        await method().ConfigureAwait(false);
    }

    private object? HandOver(Func<object?> lookup)
    {
        var handed = new Task<(object?, ExecutionContext?)>(() => (lookup(), ExecutionContext.Capture()));
        if (!_lookups.Writer.TryWrite(handed))
        {
            return lookup();
        }

        // Waiting for the holder is not being stuck.
        _methodThreads.TryRemove(Thread.CurrentThread, out _);
        Task.WaitAny(handed);
        _methodThreads.TryAdd(Thread.CurrentThread, true);

        // A look-up may make its scope the current request.
        var (found, flow) = handed.GetAwaiter().GetResult();
        if (flow is not null)
        {
            ExecutionContext.Restore(flow);
        }

        return found;
    }

    private void StopServing()
    {
        _lookups.Writer.TryComplete();
        while (_lookups.Reader.TryRead(out var lookup))
        {
            lookup.Start(TaskScheduler.Default);
        }
    }
}
