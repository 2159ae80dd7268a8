using System.Data;
using System.Data.Common;

namespace Phased;

/// <summary>Units of work on one ADO.NET connection. Only <see cref="ITransactions"/> makes these, so they are always asynchronous.</summary>
internal sealed class ConnectionResource(Bus bus, DbConnection connection) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) => (transaction as LocalTransaction)?.Connection == connection;

    public async ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, bool async, CancellationToken cancellationToken)
    {
        RefuseIfHeld();
        var opened = await OpenAsync(cancellationToken).ConfigureAwait(false);
        Handle handle;
        try
        {
            handle = new Handle(await connection.BeginTransactionAsync(cancellationToken).ConfigureAwait(false), opened ? connection : null);
        }
        catch when (opened)
        {
            await connection.CloseAsync().ConfigureAwait(false);
            throw;
        }

        var transaction = new LocalTransaction(bus, handle.Transaction, connection, connection.GetType()) { AlwaysVerifies = true };
        try
        {
            if (!opened)
            {
                await transaction.Probe.NoteStartAsync(cancellationToken).ConfigureAwait(false);
            }

            await body(transaction).ConfigureAwait(false);
            await transaction.CommitAsync(handle, async, cancellationToken).ConfigureAwait(false);
        }
        catch when (transaction.Outcome == TransactionOutcome.Pending)
        {
            await transaction.AbandonAsync(handle, async).ConfigureAwait(false);
            throw;
        }
    }

    public async ValueTask RunJoinedAsync(
        IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, bool async, CancellationToken cancellationToken)
    {
        if (transaction is not AmbientTransaction ambient)
        {
            await body().ConfigureAwait(false);
            return;
        }

        if (ambient.Outcome == TransactionOutcome.RolledBack)
        {
            throw Refusals.Aborted("A connection");
        }

        if (Databases.IsSqlite(connection))
        {
            throw new InvalidOperationException(
                "A SqliteConnection cannot join a TransactionScope: Phased bridges only the commands of a registered context. " +
                "Work through the context, or use For(connection).RunAsync without the scope.");
        }

        var opened = await OpenAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            connection.EnlistTransaction(ambient.Transaction);
            await body().ConfigureAwait(false);
            var database = Databases.BehaviorOf(connection);
            await database.VerifyAsync(connection, transaction: null, async, cancellationToken).ConfigureAwait(false);
            var end = await database.CreateProbe(connection, transaction: null).AskAsync(error: null, async).ConfigureAwait(false);
            if (end is EarlyEnd.RolledBack or EarlyEnd.Unknown)
            {
                throw Refusals.EndedEarly(ambient, end);
            }
        }
        finally
        {
            if (opened)
            {
                await connection.CloseAsync().ConfigureAwait(false);
            }
        }
    }

    private async ValueTask<bool> OpenAsync(CancellationToken cancellationToken)
    {
        if (connection.State == ConnectionState.Open)
        {
            return false;
        }

        await connection.OpenAsync(cancellationToken).ConfigureAwait(false);
        return true;
    }

    private void RefuseIfHeld()
    {
        foreach (var held in bus.Flow.Work?.Held().OfType<LocalTransaction>() ?? [])
        {
            if (held.Connection == connection)
            {
                throw new InvalidOperationException("A connection has one transaction at a time, and this one is in use. Give the new unit of work another connection.");
            }

            SqliteFiles.RefuseIfSame(held.Connection, connection);
        }
    }

    private sealed class Handle(DbTransaction transaction, DbConnection? toClose) : ITransactionHandle
    {
        public DbTransaction Transaction => transaction;

        public ValueTask CommitAsync(bool async, CancellationToken cancellationToken) => new(transaction.CommitAsync(cancellationToken));

        public async ValueTask ReleaseAsync(bool async)
        {
            try
            {
                await transaction.DisposeAsync().ConfigureAwait(false);
            }
            finally
            {
                await (toClose?.CloseAsync() ?? Task.CompletedTask).ConfigureAwait(false);
            }
        }
    }
}
