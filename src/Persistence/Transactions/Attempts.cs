using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>One run of an execution strategy's delegate.</summary>
/// <param name="Strategy">The strategy.</param>
/// <param name="After">What the run before it failed with, or null if it is the first.</param>
internal readonly record struct Attempt(ExecutionStrategy Strategy, Exception? After);

/// <summary>Runs work in a transaction of its own for each attempt of a context's execution strategy.</summary>
internal static class Attempts
{
    /// <summary>Which attempt of a retrying strategy is running, or null outside one.</summary>
    public static Attempt? Current =>
        ExecutionStrategy.Current is { } strategy ? new(strategy, FailuresOf(strategy).LastOrDefault()) : null;

    /// <param name="session">The context.</param>
    /// <param name="work">Does the work and commits.</param>
    /// <param name="afterFailure">Called once the transaction has ended, before its after-phases. Returns whether a retry is safe.</param>
    /// <param name="execution">Whether to block.</param>
    public static async ValueTask RunAsync(
        ContextSession session, Func<WatchedTransaction, ValueTask> work, Func<LocalTransaction, bool> afterFailure, Execution execution)
    {
        TransactionOwner? last = null;
        async Task<ExceptionDispatchInfo?> AttemptAsync()
        {
            var database = session.Context.Database;
            var transaction = (WatchedTransaction)(execution.IsAsynchronous ? await database.BeginTransactionAsync(execution.CancellationToken).ConfigureAwait(false) : database.BeginTransaction());
            var events = (LocalTransaction)transaction.Events;
            var owner = events.TakeOwnership();
            try
            {
                await work(transaction).ConfigureAwait(false);
                last = owner;
                return null;
            }
            catch (Exception exception)
            {
                await transaction.DisposeAsync(execution).ConfigureAwait(false);

                // Work whose commit is in doubt may be stored, so it is never done again.
                if (session.TryTidy(() => afterFailure(events)) && events.Outcome == TransactionOutcome.RolledBack)
                {
                    await owner.NotifyAsync(execution).ConfigureAwait(false);
                    throw;
                }

                last = owner;
                return ExceptionDispatchInfo.Capture(exception);
            }
        }

        var strategy = session.Tracker.Dependencies.ExecutionStrategy;
        var failure = execution.IsAsynchronous
            ? await strategy.ExecuteAsync(_ => AttemptAsync(), execution.CancellationToken).ConfigureAwait(false)
            : strategy.Execute(() => AttemptAsync().GetAwaiter().GetResult());

        // Outside the strategy, which would otherwise keep the observers' own contexts from retrying.
        await last!.NotifyAsync(execution).ConfigureAwait(false);
        failure?.Throw();
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_ExceptionsEncountered")]
    private static extern List<Exception> FailuresOf(ExecutionStrategy strategy);
}
