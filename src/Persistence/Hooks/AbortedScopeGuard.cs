using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased;

/// <summary>
/// Refuses to open a MySQL connection in a scope that has been rolled back. MySqlConnector would begin a transaction that
/// nothing ever ends, and what the context writes from then on would seem stored without being so.
/// </summary>
internal sealed class AbortedScopeGuard(ContextSession session) : DbConnectionInterceptor
{
    public override InterceptionResult ConnectionOpening(DbConnection connection, ConnectionEventData eventData, InterceptionResult result) =>
        AmbientTransactions.Peek() is { TransactionInformation.Status: TransactionStatus.Aborted } ? throw TransactionErrors.Aborted(session.Registration.Name) : result;

    public override ValueTask<InterceptionResult> ConnectionOpeningAsync(
        DbConnection connection, ConnectionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
        new(ConnectionOpening(connection, eventData, result));
}
