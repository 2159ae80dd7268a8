using System.Data.Common;
using System.Diagnostics;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics.Internal;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.Logging;

namespace Phased;

/// <summary>
/// Sees a command before it is sent, and points it at another connection where a transaction needs that. An interceptor
/// could do the same, but would have EF describe every step of every command; this costs nothing while it is not needed.
/// </summary>
internal sealed class CommandHook(
    ILoggerFactory loggers,
    ILoggingOptions logging,
    DiagnosticSource diagnostics,
    LoggingDefinitions definitions,
    IDbContextLogger contextLogger,
    IDbContextOptions options,
    IInterceptors interceptors,
    ContextSession session)
    : RelationalCommandDiagnosticsLogger(loggers, logging, diagnostics, definitions, contextLogger, options, interceptors)
{
    public override bool ShouldLogCommandCreate(DateTimeOffset now) =>
        base.ShouldLogCommandCreate(now)
        || session.Save is not null
        || session.IsInTransaction
        || session.Borrowed is not null
        || session.NextCommand is not null
        || AmbientTransactions.Peek() is not null
        || (session.Connection as ITransactionEnlistmentManager)?.EnlistedTransaction is not null
        || (session.IsSqlite && session.Registration.Registry.SqliteLocks.MayBeHeld(session.Core));

    public override DbCommand CommandInitialized(
        IRelationalConnection connection,
        DbCommand command,
        DbCommandMethod commandMethod,
        DbContext? context,
        Guid commandId,
        Guid connectionId,
        DateTimeOffset startTime,
        TimeSpan duration,
        CommandSource commandSource)
    {
        // EF also sends commands on side connections of its own, as when it creates a database.
        if (connection == session.Connection)
        {
            Route(command, commandSource);
        }

        return base.CommandInitialized(connection, command, commandMethod, context, commandId, connectionId, startTime, duration, commandSource);
    }

    public override void CommandError(
        IRelationalConnection connection,
        DbCommand command,
        string logCommandText,
        DbContext? context,
        DbCommandMethod executeMethod,
        Guid commandId,
        Guid connectionId,
        Exception exception,
        DateTimeOffset startTime,
        TimeSpan duration,
        CommandSource commandSource)
    {
        OnErrorAsync(connection, exception, Execution.Synchronous).Finish();
        base.CommandError(connection, command, logCommandText, context, executeMethod, commandId, connectionId, exception, startTime, duration, commandSource);
    }

    public override async Task CommandErrorAsync(
        IRelationalConnection connection,
        DbCommand command,
        string logCommandText,
        DbContext? context,
        DbCommandMethod executeMethod,
        Guid commandId,
        Guid connectionId,
        Exception exception,
        DateTimeOffset startTime,
        TimeSpan duration,
        CommandSource commandSource,
        CancellationToken cancellationToken = default)
    {
        await OnErrorAsync(connection, exception, Execution.Asynchronous(CancellationToken.None)).ConfigureAwait(false);
        await base.CommandErrorAsync(
            connection, command, logCommandText, context, executeMethod, commandId, connectionId, exception, startTime, duration, commandSource, cancellationToken)
            .ConfigureAwait(false);
    }

    private ValueTask OnErrorAsync(IRelationalConnection connection, Exception exception, Execution execution) =>
        connection == session.Connection && session.Enrolment is { } enrolment ? enrolment.OnErrorAsync(session, exception, execution) : ValueTask.CompletedTask;

    private void Route(DbCommand command, CommandSource source)
    {
        var writes = source is CommandSource.SaveChanges or CommandSource.ExecuteUpdate or CommandSource.ExecuteDelete or CommandSource.ExecuteSqlRaw;
        if (writes)
        {
            session.Save?.NoteWrite();
        }

        var transaction = session.FindTransaction();
        if (writes && transaction is not null)
        {
            Enrolment.Of(transaction, session.Registration.Registry).OnWriting();
            session.ChangesIfAny?.Stale.OnWriting();
            if (source != CommandSource.SaveChanges && session.Tracker.Count > 0)
            {
                lock (session.Gate)
                {
                    session.Changes.Claims.OnStatement();
                }
            }
        }

        session.Enrolment?.OnCommand();
        switch (transaction)
        {
            case AmbientTransaction ambient:
                if (writes)
                {
                    session.RefuseIfNotEnlisting();
                }

                Enrolment.Of(ambient, session.Registration.Registry).Ambient.Route(session, command);
                break;
            case LocalTransaction when session.IsSqlite && AmbientTransactions.Peek() is not null:
                throw new InvalidOperationException(
                    $"{session.Registration.Name} has a transaction of its own, so it cannot take part in a TransactionScope. Use one or the other.");
            case LocalTransaction borrowed when borrowed == session.Borrowed:
                (command.Connection, command.Transaction) = (borrowed.Connection, borrowed.DbTransaction);
                break;
            case null when writes && session.IsSqlite && command.Transaction is null:
                session.Registration.Registry.SqliteLocks.RefuseIfHeld(session);
                break;
        }

        if (source == CommandSource.SaveChanges && session.NextCommand is { } next)
        {
            session.NextCommand = null;
            next(command);
        }
    }
}
