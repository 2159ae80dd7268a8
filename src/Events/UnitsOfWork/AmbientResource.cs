using System.Transactions;

namespace Phased;

/// <summary>Units of work on System.Transactions, for an application with no registered context.</summary>
internal sealed class AmbientResource(Bus bus) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) => true;

    public async ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, bool async, CancellationToken cancellationToken)
    {
        // A TransactionScope is serializable by default, which no database is.
        var options = new TransactionOptions { IsolationLevel = IsolationLevel.ReadCommitted, Timeout = TransactionManager.DefaultTimeout };
        AmbientTransaction? transaction = null;
        try
        {
            using var ambient = new TransactionScope(TransactionScopeOption.RequiresNew, options, TransactionScopeAsyncFlowOption.Enabled);

            // Dispose would block on observers, so the phases on either side of it are run from here.
            transaction = bus.Ambient.Current()!;
            transaction.HoldsAfterPhases = true;
            await body(transaction).ConfigureAwait(false);
            if (transaction.Outcome == TransactionOutcome.Pending)
            {
                await transaction.PrepareAsync(async, cancellationToken).ConfigureAwait(false);
            }

            transaction.IsPreparedByOwner = true;
            ambient.Complete();
        }
        finally
        {
            if (transaction is not null)
            {
                transaction.HoldsAfterPhases = false;
                await transaction.NotifyAsync(async, CancellationToken.None).ConfigureAwait(false);
            }
        }
    }

    public ValueTask RunJoinedAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, bool async, CancellationToken cancellationToken) =>
        body();
}
