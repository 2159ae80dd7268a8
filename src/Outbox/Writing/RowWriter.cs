using System.Data;
using System.Transactions;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Outbox;

/// <summary>Finds the connection on which rows become part of each kind of transaction, and writes them.</summary>
internal sealed class RowWriter(
    OutboxRegistry registry, IEnumerable<ITransactionSource> transactionSources, Scopes scopes, CurrentFlow flow, PhasedLog log)
{
    public ValueTask WriteAsync(RowBatch batch, EventTransaction transaction, Execution execution) => transaction switch
    {
        LocalTransaction local => InLocalAsync(batch, local, execution),
        AmbientTransaction ambient => InScopeAsync(batch, ambient, execution),
        _ => AloneAsync(batch, (StandaloneTransaction)transaction, execution),
    };

    private static async ValueTask InLocalAsync(RowBatch batch, LocalTransaction transaction, Execution execution)
    {
        var store = await batch.Database.JoinAsync(transaction, execution).ConfigureAwait(false);
        await batch.WriteAsync(store, execution).ConfigureAwait(false);
    }

    private static async ValueTask InScopeAsync(RowBatch batch, AmbientTransaction transaction, OutboxConnection connection, Execution execution)
    {
        try
        {
            var store = await batch.Database.JoinAsync(transaction, connection, execution).ConfigureAwait(false);
            await batch.WriteAsync(store, execution).ConfigureAwait(false);
        }
        finally
        {
            connection.Close();
        }
    }

    /// <summary>
    /// A second open connection would make the transaction a distributed one. So this takes the application's own if it is still
    /// there. One that has been closed is waiting in its pool, where the driver keeps it for this transaction.
    /// </summary>
    private async ValueTask InScopeAsync(RowBatch batch, AmbientTransaction transaction, Execution execution)
    {
        var database = batch.Database;
        if (FindJoined(database, transaction) is { } joined)
        {
            await InScopeAsync(batch, transaction, joined, execution).ConfigureAwait(false);
            return;
        }

        var source = batch.Events[0].Source ?? database.Source;
        if (source.ContextType is null)
        {
            transaction.Transaction.TransactionCompleted += (_, ended) => ExplainIfAborted(ended.Transaction, database);
        }

        var scoped = ConnectAsFirer(batch, source);
        try
        {
            await InScopeAsync(batch, transaction, scoped.Connection, execution).ConfigureAwait(false);
        }
        finally
        {
            await scoped.DisposeAsync(execution).ConfigureAwait(false);
        }
    }

    /// <summary>With the fire's own source and tenant, and so from its pool, unless they lead to another database.</summary>
    private ScopedConnection ConnectAsFirer(RowBatch batch, IOutboxSource source)
    {
        var database = batch.Database;
        var tenant = batch.Events[0].Pending.Occurrence.Envelope!.Carried ?? database.Tenant;
        var isAsWorker = source == database.Source && tenant == database.Tenant;
        return !isAsWorker && ScopedConnection.Inspect(scopes, source, tenant, own => database.IsAt(DatabaseAddress.Of(own.DbConnection)))
            ? new ScopedConnection(scopes, source, tenant)
            : database.Connect();
    }

    private OutboxConnection? FindJoined(OutboxDatabase database, AmbientTransaction transaction)
    {
        var named = transaction.Connections.Where(connection => connection.State == ConnectionState.Open);
        return registry.Sources.SelectMany(registered => registered.Source.FindJoined(transaction, origin: null))
            .Concat(named.Select(connection => new PlainConnection(database.Layout, () => connection)))
            .Where(connection => database.IsAt(DatabaseAddress.Of(connection.DbConnection)))
            .MaxBy(connection => connection.DbConnection.State == ConnectionState.Open);
    }

    /// <summary>The driver's own error speaks only of prepared or distributed transactions.</summary>
    private void ExplainIfAborted(Transaction? ended, OutboxDatabase database)
    {
        if (ended?.TransactionInformation.Status == TransactionStatus.Aborted)
        {
            log.ScopeAborted(database);
        }
    }

    /// <summary>On a connection of its own, so that the firer's changes and transaction are left alone.</summary>
    private async ValueTask AloneAsync(RowBatch batch, StandaloneTransaction transaction, Execution execution)
    {
        using var suppression = AmbientTransactions.Suppress();
        var scoped = batch.Database.Connect();
        var connection = scoped.Connection;
        var isCommitting = false;
        async ValueTask BeforeCommitAsync()
        {
            await transaction.BeforeWriteCommitsAsync(connection.DbConnection, execution.WithoutCancellation()).ConfigureAwait(false);
            isCommitting = true;
        }

        try
        {
            if (batch.Database.Address.File is not null)
            {
                ThrowIfFileIsHeld(connection, batch.Events[0].Pending.Origin);
            }

            // A write that was cancelled halfway may be stored all the same, and the event would be told that it failed.
            execution.CancellationToken.ThrowIfCancellationRequested();
            var store = await batch.Database.OpenAsync(connection, execution.WithoutCancellation()).ConfigureAwait(false);
            await batch.WriteAloneAsync(store, BeforeCommitAsync, execution.WithoutCancellation()).ConfigureAwait(false);
        }
        catch (Exception exception) when (
            isCommitting && !batch.Database.Layout.Dialect.HasOneWriter && !DatabaseBehavior.IsSureRefusal(exception, connection.DbConnection))
        {
            connection.Close();
            if (!await transaction.ConfirmWriteAsync(exception, execution).ConfigureAwait(false))
            {
                throw;
            }
        }
        finally
        {
            await scoped.DisposeAsync(execution).ConfigureAwait(false);
        }
    }

    private void ThrowIfFileIsHeld(OutboxConnection wanted, FireOrigin origin)
    {
        wanted.ThrowIfLocked();
        var ofScope = origin.LiveScope?.GetRequiredService<IResourceTransactions>().Current;
        var ofSources = transactionSources.SelectMany(source => source.FindOpen(origin.LiveScope, origin.Resource));
        foreach (var held in flow.Held.Concat(ofSources).Append(ofScope).OfType<LocalTransaction>())
        {
            DatabaseBehavior.Sqlite.ThrowIfLockedBy(held.Connection, wanted.DbConnection);
        }
    }
}
