using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>What a method needs to honour a synchronous <see cref="Execution"/>.</summary>
internal static class Blocking
{
    /// <summary>Whether a task started here can finish while this thread is blocked.</summary>
    public static bool IsSafeHere => SynchronizationContext.Current is null && TaskScheduler.Current == TaskScheduler.Default;

    /// <summary>Returns the task to an async caller. For a sync caller it waits, and throws what the task threw.</summary>
    public static ValueTask WaitIfSynchronous(this ValueTask task, Execution execution)
    {
        if (execution.IsAsynchronous || task.IsCompleted)
        {
            return task;
        }

        task.AsTask().GetAwaiter().GetResult();
        return ValueTask.CompletedTask;
    }

    /// <summary>Starts work that has only an async form. A sync caller waits for it, so it must not need that caller's context.</summary>
    public static ValueTask Run<TState>(Execution execution, TState state, Func<TState, ValueTask> start)
    {
        ValueTask running;
        using (LeaveContext(execution))
        {
            running = start(state);
        }

        return running.WaitIfSynchronous(execution);
    }

    /// <summary>Takes the result of a method that was called with a synchronous <see cref="Execution"/>.</summary>
    public static void Finish(this ValueTask task) => task.WaitIfSynchronous(Execution.Synchronous).GetAwaiter().GetResult();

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
    public static ValueTask DisposeAsync<T>(this T resource, Execution execution)
        where T : IDisposable, IAsyncDisposable
    {
        if (execution.IsAsynchronous)
        {
            return resource.DisposeAsync();
        }

        resource.Dispose();
        return ValueTask.CompletedTask;
    }

    /// <summary>Until disposed, sends continuations to the thread pool instead of the context that is about to block.</summary>
    public static ContextSwap LeaveContext() => IsSafeHere ? default : new(SynchronizationContext.Current);

    /// <summary>Leaves the context if the caller is about to block.</summary>
    public static ContextSwap LeaveContext(Execution execution) => execution.IsSynchronous ? LeaveContext() : default;

    internal readonly ref struct ContextSwap
    {
        private readonly bool _swapped;
        private readonly SynchronizationContext? _saved;

        public ContextSwap(SynchronizationContext? saved)
        {
            _swapped = true;
            _saved = saved;
            SynchronizationContext.SetSynchronizationContext(ThreadPoolContext.Instance);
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
