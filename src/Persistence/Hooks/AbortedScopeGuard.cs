using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased;

/// <summary>
/// Keeps a connection from joining a scope that has been rolled back. MySqlConnector would begin a transaction that
/// nothing ever ends, and what the context writes from then on would seem stored without being so.
/// A closed connection joins as it opens, which this intercepts. For one that is already open,
/// <see cref="EnlistmentHook"/> makes the check.
/// </summary>
internal sealed class AbortedScopeGuard(HookedContext context) : DbConnectionInterceptor
{
    public static void ThrowIfAborted(HookedContext context)
    {
        if (AmbientTransactions.Peek() is { TransactionInformation.Status: TransactionStatus.Aborted })
        {
            throw TransactionErrors.Aborted(context.Name);
        }
    }

    public override InterceptionResult ConnectionOpening(
        DbConnection connection, ConnectionEventData eventData, InterceptionResult result)
    {
        ThrowIfAborted(context);
        return result;
    }

    public override ValueTask<InterceptionResult> ConnectionOpeningAsync(
        DbConnection connection,
        ConnectionEventData eventData,
        InterceptionResult result,
        CancellationToken cancellationToken = default) =>
        new(ConnectionOpening(connection, eventData, result));
}
