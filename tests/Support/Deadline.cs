using System.Runtime.CompilerServices;

namespace Phased.Tests.Support;

/// <summary>Waits that fail with the name of what never happened, instead of hanging the run.</summary>
public static class Deadline
{
    /// <summary>Long enough for a loaded machine. Only a failing test waits it out.</summary>
    public static TimeSpan Limit { get; } = TimeSpan.FromSeconds(60);

    public static async Task WithDeadline(this Task signal, [CallerArgumentExpression(nameof(signal))] string what = "")
    {
        // A TimeoutException of the signal's own must reach the test as it is.
        await signal.WaitAsync(Limit).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await (signal.IsCompleted ? signal : throw Missed(what));
    }

    public static async Task<T> WithDeadline<T>(this Task<T> signal, [CallerArgumentExpression(nameof(signal))] string what = "")
    {
        await ((Task)signal).WithDeadline(what);
        return await signal;
    }

    /// <summary>Polls for what gives no signal, such as a row that another process writes.</summary>
    public static async Task UntilAsync(Func<Task<bool>> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        using var limit = new CancellationTokenSource(Limit);
        using var poll = new PeriodicTimer(TimeSpan.FromMilliseconds(20));
        while (!await condition().WithDeadline(what))
        {
            if (limit.IsCancellationRequested)
            {
                throw Missed(what);
            }

            await poll.WaitForNextTickAsync();
        }
    }

    private static TimeoutException Missed(string what) => new($"Waited {Limit.TotalSeconds} seconds in vain for: {what}");
}
