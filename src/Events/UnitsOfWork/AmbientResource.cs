using System.Transactions;

namespace Phased;

/// <summary>Units of work on System.Transactions, for an application with no registered context.</summary>
internal sealed class AmbientResource(AmbientTransactions ambient) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) => true;

    public async ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, Execution execution)
    {
        // A TransactionScope would default to Serializable, which is stricter than the database servers' own defaults.
        var options = new TransactionOptions { IsolationLevel = IsolationLevel.ReadCommitted, Timeout = TransactionManager.DefaultTimeout };
        AmbientTransaction? transaction = null;
        TransactionOwner? owner = null;
        try
        {
            using var transactionScope = new TransactionScope(TransactionScopeOption.RequiresNew, options, TransactionScopeAsyncFlowOption.Enabled);
            transaction = ambient.Current()!;

            // Dispose would block on observers, so the phases on either side of it are run from here.
            owner = transaction.TakeOwnership();
            await body(transaction).ConfigureAwait(false);
            await owner.PrepareAsync(execution).ConfigureAwait(false);
            transactionScope.Complete();
        }
        catch (TransactionInDoubtException) when (transaction?.Outcome == TransactionOutcome.Committed)
        {
            // The reply was lost, and the database has since said that it committed.
        }
        finally
        {
            if (owner is not null)
            {
                await owner.NotifyAsync(execution).ConfigureAwait(false);
            }
        }
    }

    public ValueTask RunJoinedAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, Execution execution) => body();
}
