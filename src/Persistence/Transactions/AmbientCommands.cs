using System.Data.Common;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Follows the commands that contexts send in one System.Transactions transaction.</summary>
internal sealed class AmbientCommands(AmbientTransaction transaction, ContextRegistry registry)
{
    private readonly Lock _gate = new();
    private readonly NpgsqlStatus _status = new();

    // The latest context that has sent a command to a server.
    private ContextReference? _server;
    private bool _hasLastCommandFailed;

    public bool HasServer => _server is not null;

    public IScopeBridge? Bridge { get; private set; }

    public void Route(HookedContext context, DbCommand command)
    {
        // An open connection would go on outside the transaction, and store what the events have been told is lost.
        if (transaction.Outcome == TransactionOutcome.RolledBack)
        {
            throw TransactionErrors.Aborted(context.Name);
        }

        transaction.ThrowIfEndedEarly();
        _hasLastCommandFailed = false;
        ContextParticipant.Of(transaction, registry).Add(context);
        if (FindBridge(context) is { } bridge)
        {
            command.Connection = bridge.Connection;
            command.Transaction = bridge.Transaction;
        }
        else if (_server is not { IsGone: false } || _server.Context != context)
        {
            NoteServer(context);
        }
    }

    public void OnError(Exception error) => _hasLastCommandFailed = DatabaseBehavior.SqlStateOf(error) is not null;

    /// <summary>Returns null if the context's connection enlists by itself.</summary>
    public IScopeBridge? FindBridge(HookedContext context)
    {
        if (context.EmbeddedDatabase is not { } database)
        {
            return null;
        }

        lock (_gate)
        {
            Bridge ??= database.OpenBridge(transaction);
            Bridge.ThrowIfOtherDatabase(context);
            return Bridge;
        }
    }

    /// <summary>
    /// Throws if PostgreSQL would answer the commit by rolling back. Sending a statement, as a database transaction does,
    /// may need a second connection here, which would make the transaction a prepared one. So the driver is asked what
    /// the server last said, and the statement is only for a driver that does not show that.
    /// </summary>
    public async ValueTask VerifyAsync(Execution execution)
    {
        if (_status.HasFailed == true)
        {
            throw StatementFailed();
        }

        if (!_status.IsUnreadable)
        {
            return;
        }

        registry.WarnOfFallback(
            "the transaction status of an Npgsql connection",
            "It sends a statement before a TransactionScope commits. Close your own connections before that, or the " +
            "transaction becomes a prepared one.");
        if (_server is { IsGone: false } server)
        {
            await AskOnAsync(server.Context.Connection, execution).ConfigureAwait(false);
        }
        else if (_hasLastCommandFailed)
        {
            throw StatementFailed();
        }
        else if (_status.Copy is { } copy)
        {
            await AskOnAsync(copy, execution).ConfigureAwait(false);
        }
    }

    private static InvalidOperationException StatementFailed() => new(
        "The transaction was rolled back: one of its statements failed, after which PostgreSQL refuses to commit (25P02). " +
        "Let that exception end the scope, or run the statement in a transaction of its own.");

    private void NoteServer(HookedContext context)
    {
        Bridge?.ThrowIfOtherDatabase(context);
        _server = new ContextReference(context);
        if (DatabaseBehavior.Of(context.Connection.DbConnection) == DatabaseBehavior.PostgreSql)
        {
            _status.Watch(DatabaseBehavior.Unwrap(context.Connection.DbConnection));
        }
    }

    private async ValueTask AskOnAsync(IRelationalConnection connection, Execution execution)
    {
        if (execution.IsAsynchronous)
        {
            await connection.OpenAsync(execution.CancellationToken).ConfigureAwait(false);
        }
        else
        {
            connection.Open();
        }

        try
        {
            await transaction.VerifyAsync(connection.DbConnection, execution).ConfigureAwait(false);
        }
        finally
        {
            connection.Close();
        }
    }

    /// <summary>Npgsql gives a connection that opens in the transaction the physical one that is enlisted there.</summary>
    private async ValueTask AskOnAsync(DbConnection copy, Execution execution)
    {
        using (copy)
        {
            if (execution.IsAsynchronous)
            {
                await copy.OpenAsync(execution.CancellationToken).ConfigureAwait(false);
            }
            else
            {
                copy.Open();
            }

            await transaction.VerifyAsync(copy, execution).ConfigureAwait(false);
        }
    }
}
