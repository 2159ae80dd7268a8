using System.Data.Common;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>The connection of a db. It is opened through EF, so that the application's interceptors apply.</summary>
internal sealed class ContextConnection(DbContext db, IRelationalConnection? connection, IMemoryDatabase? memory, ContextRegistry registry) : OutboxConnection
{
    private bool _hasOpened;

    public override DbConnection DbConnection => memory?.Connection ?? Connection.DbConnection;

    public override bool IsInMemory => memory is not null;

    public override OutboxLayout? Layout => ModelLayouts.Of(db);

    public override int? CommandTimeout => Connection.CommandTimeout;

    /// <summary>Where the driver cannot, the context's commands are bridged into the scope.</summary>
    public override bool CanJoinScopes => true;

    public override bool OutlivesScope => db.ContextId.Lease > 0;

    /// <summary>With a database in memory it is asked for late, because EF registers its SQL functions on a SQLite connection as it builds this.</summary>
    private IRelationalConnection Connection => connection ??= db.GetService<IRelationalConnection>();

    public override async ValueTask OpenAsync(Execution execution)
    {
        // Asynchronously even for a blocking caller, because an interceptor that fetches a password may have only that
        // form. Errors are expected, or EF would log each one while the database is away.
        ValueTask Open(CancellationToken token) => new(Connection.OpenAsync(token, errorsExpected: true));
        await Blocking.Run(execution, execution.CancellationToken, Open).ConfigureAwait(false);
        _hasOpened = true;
    }

    public override void Close()
    {
        if (_hasOpened)
        {
            _hasOpened = false;
            Connection.Close();
        }
    }

    /// <summary>EF enlists a connection as it opens it.</summary>
    public override ValueTask JoinScopeAsync(Transaction transaction, Execution execution)
    {
        if (execution.IsAsynchronous)
        {
            return OpenAsync(execution);
        }

        Connection.Open();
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
