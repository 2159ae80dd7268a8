using System.Runtime.ExceptionServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Runs work in a transaction of its own for each attempt of a context's execution strategy.</summary>
/// <param name="context">The context.</param>
/// <param name="work">Does the work and commits.</param>
/// <param name="afterFailure">
/// Called once the transaction has ended, before its after-phases. Returns whether a retry is safe.
/// </param>
/// <param name="execution">Whether to block.</param>
internal sealed class RetriedTransaction(
    HookedContext context,
    Func<IWatchedTransaction, ValueTask> work,
    Func<LocalTransaction, bool> afterFailure,
    Execution execution)
{
    private readonly ContextReference _use = new(context);

    public async ValueTask RunAsync()
    {
        var strategy = context.EfServices.GetRequiredService<IExecutionStrategy>();
        var (owner, failure) = execution.IsAsynchronous
            ? await strategy.ExecuteAsync(_ => AttemptAsync(), execution.CancellationToken).ConfigureAwait(false)
            : strategy.Execute(() => AttemptAsync().GetAwaiter().GetResult());

        // Outside the strategy, which would otherwise keep the observers' own contexts from retrying.
        await owner.NotifyAsync(execution).ConfigureAwait(false);
        failure?.Throw();
    }

    /// <summary>Throws only what the strategy may retry. Any other failure is returned.</summary>
    private async Task<(TransactionOwner Owner, ExceptionDispatchInfo? Failure)> AttemptAsync()
    {
        // Not through the context's Database, which would build EF's services for migrations too.
        var database = context.Transactions;
        var transaction = (IWatchedTransaction)(execution.IsAsynchronous
            ? await database.BeginTransactionAsync(execution.CancellationToken).ConfigureAwait(false)
            : database.BeginTransaction());
        var events = (LocalTransaction)transaction.Events;
        var owner = events.TakeOwnership();
        try
        {
            await work(transaction).ConfigureAwait(false);
            return (owner, null);
        }
        catch (Exception exception)
        {
            await transaction.DisposeAsync(execution).ConfigureAwait(false);

            // Work whose commit is in doubt may be stored, so it is never done again.
            if (_use.TryCleanUp(() => afterFailure(events)) && events.Outcome == TransactionOutcome.RolledBack)
            {
                await owner.NotifyAsync(execution).ConfigureAwait(false);
                throw;
            }

            return (owner, ExceptionDispatchInfo.Capture(exception));
        }
    }
}
