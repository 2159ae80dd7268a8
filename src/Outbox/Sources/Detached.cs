namespace Phased.Outbox;

/// <summary>Runs work that must inherit nothing of its caller: no transaction, no trace, no async locals.</summary>
internal static class Detached
{
    public static Task Run(Func<Task> work) => Start(work).Unwrap();

    public static Task<T> Run<T>(Func<Task<T>> work) => Start(work).Unwrap();

    /// <summary>On a thread of its own, so that callers who block on it cannot starve it of the pool's.</summary>
    private static Task<T> Start<T>(Func<T> work)
    {
        using (ExecutionContext.SuppressFlow())
        {
            return Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
    }
}
