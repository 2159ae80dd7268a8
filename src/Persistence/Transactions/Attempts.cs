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
    /// <param name="async">False to block.</param>
    /// <param name="cancellationToken">Given to the database.</param>
    public static async ValueTask RunAsync(
        ContextSession session, Func<WatchedTransaction, ValueTask> work, Func<LocalTransaction, bool> afterFailure, bool async, CancellationToken cancellationToken)
    {
        LocalTransaction? last = null;
        async Task<ExceptionDispatchInfo?> AttemptAsync()
        {
            var database = session.Context.Database;
            var transaction = (WatchedTransaction)(async ? await database.BeginTransactionAsync(cancellationToken).ConfigureAwait(false) : database.BeginTransaction());
            var events = (LocalTransaction)transaction.Events;
            events.HoldsAfterPhases = true;
            try
            {
                await work(transaction).ConfigureAwait(false);
                last = events;
                return null;
            }
            catch (Exception exception)
            {
                await transaction.DisposeAsync(async).ConfigureAwait(false);

                // Work whose commit is in doubt may be stored, so it is never done again.
                if (session.TryTidy(() => afterFailure(events)) && events.Outcome == TransactionOutcome.RolledBack)
                {
                    await events.NotifyAsync(async, CancellationToken.None).ConfigureAwait(false);
                    throw;
                }

                last = events;
                return ExceptionDispatchInfo.Capture(exception);
            }
        }

        var strategy = session.Tracker.Dependencies.ExecutionStrategy;
        var failure = async
            ? await strategy.ExecuteAsync(_ => AttemptAsync(), cancellationToken).ConfigureAwait(false)
            : strategy.Execute(() => AttemptAsync().GetAwaiter().GetResult());

        // Outside the strategy, which would otherwise keep the observers' own contexts from retrying.
        await last!.NotifyAsync(async, CancellationToken.None).ConfigureAwait(false);
        failure?.Throw();
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_ExceptionsEncountered")]
    private static extern List<Exception> FailuresOf(ExecutionStrategy strategy);
}
