using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// Lets one async method serve sync callers too. They pass <c>async: false</c>, every wait then blocks, and the task
/// that comes back has always finished, on the caller's thread.
/// </summary>
internal static class Blocking
{
    /// <summary>Whether a task started here can finish while this thread is blocked.</summary>
    public static bool IsSafeHere => SynchronizationContext.Current is null && TaskScheduler.Current == TaskScheduler.Default;

    /// <summary>Returns the task to an async caller. For a sync caller it waits, and throws what the task threw.</summary>
    public static ValueTask WaitUnless(this ValueTask task, bool async)
    {
        if (async || task.IsCompleted)
        {
            return task;
        }

        task.AsTask().GetAwaiter().GetResult();
        return ValueTask.CompletedTask;
    }

    /// <summary>Takes the result of a method that was called with <c>async: false</c>.</summary>
    public static void Finish(this ValueTask task) => task.WaitUnless(async: false).GetAwaiter().GetResult();

    /// <inheritdoc cref="Finish(ValueTask)"/>
    public static T Finish<T>(this ValueTask<T> task) => task.IsCompleted ? task.Result : task.AsTask().GetAwaiter().GetResult();

    /// <summary>Returns null if the task has succeeded. A task travels in a register, where a value task gets copied.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Task? Unfinished(this ValueTask task)
    {
        if (!task.IsCompletedSuccessfully)
        {
            return task.AsTask();
        }

        task.GetAwaiter().GetResult(); // Lets a pooled source be reused.
        return null;
    }

    /// <summary>Disposes in the caller's manner.</summary>
    public static ValueTask DisposeAsync<T>(this T resource, bool async)
        where T : IDisposable, IAsyncDisposable
    {
        if (async)
        {
            return resource.DisposeAsync();
        }

        resource.Dispose();
        return ValueTask.CompletedTask;
    }

    /// <summary>Until disposed, sends continuations to the thread pool instead of the context that is about to block.</summary>
    public static ContextSwap LeaveContext(bool when) => new(when && !IsSafeHere);

    internal readonly ref struct ContextSwap
    {
        private readonly bool _swapped;
        private readonly SynchronizationContext? _saved;

        public ContextSwap(bool swap)
        {
            _swapped = swap;
            if (swap)
            {
                _saved = SynchronizationContext.Current;
                SynchronizationContext.SetSynchronizationContext(ThreadPoolContext.Instance);
            }
        }

        public void Dispose()
        {
            if (_swapped)
            {
                SynchronizationContext.SetSynchronizationContext(_saved);
            }
        }
    }

    /// <summary>Unlike no context at all, a subclass also keeps awaits away from the current task scheduler.</summary>
    private sealed class ThreadPoolContext : SynchronizationContext
    {
        public static ThreadPoolContext Instance { get; } = new();
    }
}
