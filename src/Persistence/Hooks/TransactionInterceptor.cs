using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased;

/// <summary>
/// Sees the moments that a <see cref="WatchedTransaction"/> cannot. It comes before the application's interceptors.
/// </summary>
internal sealed class TransactionInterceptor(HookedContext context) : DbTransactionInterceptor
{
    public override InterceptionResult<DbTransaction> TransactionStarting(
        DbConnection connection, TransactionStartingEventData eventData, InterceptionResult<DbTransaction> result)
    {
        if (context.Borrowed is { } borrowed)
        {
            throw new InvalidOperationException($"{context.Name} is working in {borrowed}, and cannot begin another.");
        }

        return result;
    }

    public override ValueTask<InterceptionResult<DbTransaction>> TransactionStartingAsync(
        DbConnection connection,
        TransactionStartingEventData eventData,
        InterceptionResult<DbTransaction> result,
        CancellationToken cancellationToken = default) =>
        new(TransactionStarting(connection, eventData, result));

    public override InterceptionResult TransactionCommitting(DbTransaction transaction, TransactionEventData eventData, InterceptionResult result) =>
        context.Connection.CurrentTransaction is WatchedTransaction { CommitsWithCommand: true } ? InterceptionResult.Suppress() : result;

    public override ValueTask<InterceptionResult> TransactionCommittingAsync(
        DbTransaction transaction, TransactionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
        new(TransactionCommitting(transaction, eventData, result));

    public override void TransactionCommitted(DbTransaction transaction, TransactionEndEventData eventData) =>
        (context.Connection.CurrentTransaction as WatchedTransaction)?.OnCommitted();

    public override Task TransactionCommittedAsync(
        DbTransaction transaction, TransactionEndEventData eventData, CancellationToken cancellationToken = default)
    {
        TransactionCommitted(transaction, eventData);
        return Task.CompletedTask;
    }
}
