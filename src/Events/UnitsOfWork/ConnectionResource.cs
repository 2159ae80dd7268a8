using System.Data;
using System.Data.Common;

namespace Phased;

/// <summary>Units of work on one ADO.NET connection. They are always asynchronous.</summary>
internal sealed class ConnectionResource(DbConnection connection, LocalTransactions transactions, CurrentFlow flow) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) =>
        transaction is LocalTransaction local && DatabaseBehavior.Unwrap(local.Connection) == DatabaseBehavior.Unwrap(connection);

    public async ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, Execution execution)
    {
        RefuseIfHeld();
        var token = execution.CancellationToken;
        var opened = await OpenAsync(token).ConfigureAwait(false);
        Handle handle;
        try
        {
            handle = new Handle(await connection.BeginTransactionAsync(token).ConfigureAwait(false), opened ? connection : null);
        }
        catch when (opened)
        {
            await connection.CloseAsync().ConfigureAwait(false);
            throw;
        }

        var transaction = transactions.Watch(handle.Transaction, connection, connection.GetType());
        var owner = transaction.TakeOwnership();
        try
        {
            if (!opened)
            {
                await transaction.Probe.NoteStartAsync(token).ConfigureAwait(false);
            }

            await body(transaction).ConfigureAwait(false);
            await transaction.CommitAsync(handle, execution).ConfigureAwait(false);
        }
        catch when (transaction.Outcome == TransactionOutcome.Pending)
        {
            await transaction.AbandonAsync(handle, execution).ConfigureAwait(false);
            throw;
        }
        finally
        {
            await owner.NotifyAsync(execution).ConfigureAwait(false);
        }
    }

    public async ValueTask RunJoinedAsync(IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, Execution execution)
    {
        if (transaction is not AmbientTransaction ambient)
        {
            await body().ConfigureAwait(false);
            return;
        }

        if (ambient.Outcome == TransactionOutcome.RolledBack)
        {
            throw TransactionErrors.Aborted("A connection");
        }

        if (!DatabaseBehavior.Of(connection).EnlistsInScopes)
        {
            throw new InvalidOperationException(
                "A SqliteConnection cannot join a TransactionScope: Phased bridges only the commands of a registered context. " +
                "Work through the context, or use For(connection).RunAsync without the scope.");
        }

        var opened = await OpenAsync(execution.CancellationToken).ConfigureAwait(false);
        try
        {
            DatabaseBehavior.Unwrap(connection).EnlistTransaction(ambient.Transaction);
            ambient.NoteJoined(connection);
            await body().ConfigureAwait(false);
            await ambient.VerifyAsync(connection, execution).ConfigureAwait(false);
        }
        finally
        {
            if (opened)
            {
                await connection.CloseAsync().ConfigureAwait(false);
            }
        }
    }

    /// <summary>Returns false if it was open already.</summary>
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
        foreach (var held in flow.Held.OfType<LocalTransaction>())
        {
            if (IsCoveredBy(held, scope: null))
            {
                throw new InvalidOperationException(
                    "A connection has one transaction at a time, and this one is in use. Give the new unit of work another connection.");
            }

            DatabaseBehavior.Of(connection).ThrowIfLockedBy(held.Connection, connection);
        }
    }

    private sealed class Handle(DbTransaction transaction, DbConnection? toClose) : ITransactionHandle
    {
        private bool _isReleased;

        public DbTransaction Transaction => transaction;

        public bool HasCommitted { get; private set; }

        public async ValueTask CommitAsync(Execution execution)
        {
            await transaction.CommitAsync(execution.CancellationToken).ConfigureAwait(false);
            HasCommitted = true;
        }

        public async ValueTask ReleaseAsync(Execution execution)
        {
            // Npgsql may have given the same object to another transaction by then.
            if (Interlocked.Exchange(ref _isReleased, true))
            {
                return;
            }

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
