using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>The connection of a db. It is opened through EF, so that the application's interceptors apply.</summary>
internal sealed class ContextConnection(DbContext db, IRelationalConnection connection, ContextRegistry registry) : OutboxConnection
{
    private bool _hasOpened;

    public override DbConnection DbConnection => connection.DbConnection;

    public override OutboxLayout? Layout => ModelLayouts.Of(db);

    public override int? CommandTimeout => connection.CommandTimeout;

    /// <summary>Where the driver cannot, the context's commands are bridged into the scope.</summary>
    public override bool CanJoinScopes => true;

    public override bool OutlivesScope => db.ContextId.Lease > 0;

    public override async ValueTask OpenAsync(Execution execution)
    {
        // Asynchronously even for a blocking caller, because an interceptor that fetches a password may have only that
        // form. Errors are expected, or EF would log each one while the database is away.
        ValueTask Open(CancellationToken token) => new(connection.OpenAsync(token, errorsExpected: true));
        await Blocking.Run(execution, execution.CancellationToken, Open).ConfigureAwait(false);
        _hasOpened = true;
    }

    public override void Close()
    {
        if (_hasOpened)
        {
            _hasOpened = false;
            connection.Close();
        }
    }

    /// <summary>EF enlists a connection as it opens it.</summary>
    public override ValueTask JoinScopeAsync(Transaction transaction, Execution execution)
    {
        if (execution.IsAsynchronous)
        {
            return OpenAsync(execution);
        }

        connection.Open();
        _hasOpened = true;
        return ValueTask.CompletedTask;
    }

    /// <summary>As a command of the context, which is the only way into a bridged SQLite transaction.</summary>
    public override async ValueTask<int> WriteInScopeAsync(DbCommand command, Execution execution)
    {
        // EF reads the text as a format string.
        var text = command.CommandText.Replace("{", "{{", StringComparison.Ordinal).Replace("}", "}}", StringComparison.Ordinal);
        var parameters = command.Parameters.Cast<object>().ToArray();
        command.Parameters.Clear();
        return execution.IsSynchronous
            ? db.Database.ExecuteSqlRaw(text, parameters)
            : await db.Database.ExecuteSqlRawAsync(text, parameters, execution.CancellationToken).ConfigureAwait(false);
    }

    public override void ThrowIfLocked()
    {
        SqliteLocks.ThrowIfHeld(HookedContext.Of(db, registry));
    }
}
