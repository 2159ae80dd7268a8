using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased;

/// <summary>
/// Tells a context's transaction of each command and of its failure, and points the command at another connection where that
/// transaction needs it. It comes before the application's interceptors.
/// </summary>
internal sealed class CommandInterceptor(HookedContext context) : DbCommandInterceptor
{
    public override DbCommand CommandInitialized(CommandEndEventData eventData, DbCommand result)
    {
        if (!context.OwnsConnectionOf(eventData))
        {
            return result;
        }

        var transaction = context.FindTransaction();
        if (eventData.CommandSource.IsWrite)
        {
            context.OnWriting(transaction, eventData.CommandSource);
        }

        context.Participation?.OnCommand();
        Route(result, transaction);
        if (eventData.CommandSource == CommandSource.SaveChanges)
        {
            context.Saves.OnSaveCommand(result);
        }

        return result;
    }

    public override InterceptionResult<DbDataReader> ReaderExecuting(
        DbCommand command, CommandEventData eventData, InterceptionResult<DbDataReader> result)
    {
        BeforeReadingAsync(command, eventData, Execution.Synchronous).Finish();
        return result;
    }

    public override async ValueTask<InterceptionResult<DbDataReader>> ReaderExecutingAsync(
        DbCommand command, CommandEventData eventData, InterceptionResult<DbDataReader> result, CancellationToken cancellationToken = default)
    {
        await BeforeReadingAsync(command, eventData, Execution.Asynchronous(cancellationToken)).ConfigureAwait(false);
        return result;
    }

    public override int NonQueryExecuted(DbCommand command, CommandExecutedEventData eventData, int result)
    {
        AfterStatementAsync(command, eventData, result, Execution.Synchronous).Finish();
        return result;
    }

    public override async ValueTask<int> NonQueryExecutedAsync(
        DbCommand command, CommandExecutedEventData eventData, int result, CancellationToken cancellationToken = default)
    {
        await AfterStatementAsync(command, eventData, result, Execution.Asynchronous(CancellationToken.None)).ConfigureAwait(false);
        return result;
    }

    public override void CommandFailed(DbCommand command, CommandErrorEventData eventData) =>
        OnErrorAsync(eventData, Execution.Synchronous).Finish();

    public override Task CommandFailedAsync(
        DbCommand command, CommandErrorEventData eventData, CancellationToken cancellationToken = default) =>
        OnErrorAsync(eventData, Execution.Asynchronous(CancellationToken.None)).AsTask();

    private void Route(DbCommand command, EventTransaction? transaction)
    {
        if (transaction is AmbientTransaction)
        {
            ContextParticipant.Of(transaction, context.Registry).Ambient.Route(context, command);
        }
        else if (context.Borrowed is { } borrowed && borrowed == transaction)
        {
            command.Connection = borrowed.Connection;
            command.Transaction = borrowed.DbTransaction;
        }
    }

    private ValueTask BeforeReadingAsync(DbCommand command, CommandEventData eventData, Execution execution) =>
        eventData.CommandSource == CommandSource.SaveChanges ? OnWritingAsync(command, eventData, execution) : ValueTask.CompletedTask;

    /// <summary>Afterwards, and only if it has changed rows: plain SQL may be a statement that must be the first of its transaction.</summary>
    private ValueTask AfterStatementAsync(DbCommand command, CommandEventData eventData, int rows, Execution execution) =>
        rows > 0 ? OnWritingAsync(command, eventData, execution) : ValueTask.CompletedTask;

    private ValueTask OnWritingAsync(DbCommand command, CommandEventData eventData, Execution execution) =>
        context.OwnsConnectionOf(eventData) && context.FindTransaction() is AmbientTransaction scope
            ? scope.OnWritingAsync(command.Connection!, execution)
            : ValueTask.CompletedTask;

    private ValueTask OnErrorAsync(CommandErrorEventData failure, Execution execution) =>
        context.OwnsConnectionOf(failure) && context.Participation is { } participant
            ? participant.OnErrorAsync(context, failure.Exception, execution)
            : ValueTask.CompletedTask;
}
