using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Finds the connection on which rows become part of each kind of transaction.</summary>
internal static class RowTransports
{
    public static ValueTask WriteAsync(RowBatch batch, Execution execution) => batch.Transaction switch
    {
        LocalTransaction local => InLocalAsync(batch, local, execution),
        AmbientTransaction => InAmbientAsync(batch, execution),
        _ => AloneAsync(batch, execution),
    };

    /// <summary>
    /// On SQLite a failed commit can be tried again, after a rollback to a savepoint that took rows with it or undid
    /// their events. So those of the first try are deleted, and all are written anew.
    /// </summary>
    public static async ValueTask TakeBackAsync(PendingEvent[] events, LocalTransaction transaction, Execution execution)
    {
        var written = events.Select(e => e.Staged).OfType<StagedEvent>().Where(staged => staged.Batch?.Transaction == transaction).ToList();
        foreach (var batch in written.Select(staged => staged.Batch!).Distinct())
        {
            var session = SessionIn(transaction, batch.Database, execution);
            foreach (var ids in batch.Rows.Select(added => added.Row.Id).Chunk(LeaseStatements.Batch))
            {
                await session.ExecuteAsync($"DELETE FROM {session.Layout.Table} WHERE {session.Layout.Id} {session.Dialect.In(ids)}").ConfigureAwait(false);
            }
        }

        written.ForEach(staged => staged.Batch = null);
    }

    public static SqlSession SessionIn(LocalTransaction transaction, OutboxDatabase database, Execution execution) =>
        new(database, transaction.Connection, execution.IsAsynchronous, execution.CancellationToken) { Transaction = transaction.DbTransaction };

    private static async ValueTask InLocalAsync(RowBatch batch, LocalTransaction transaction, Execution execution)
    {
        var session = SessionIn(transaction, batch.Database, execution);
        await session.SetClockAsync().ConfigureAwait(false);
        await batch.WriteAsync(session).ConfigureAwait(false);
    }

    /// <summary>Through the application's own context if it is still there: a second open connection would make the transaction a prepared one.</summary>
    private static async ValueTask InAmbientAsync(RowBatch batch, Execution execution)
    {
        var own = Enrolment.SessionsOf(batch.Transaction)
            .Where(session => !session.IsDisposed && batch.Database.IsAt(DatabaseAddress.Of(session.Connection.DbConnection)))
            .MaxBy(session => session.Connection.DbConnection.State == System.Data.ConnectionState.Open);
        var standIn = own is null ? new OutboxConnection(batch.Database) : null;
        try
        {
            var context = own?.Context ?? standIn!.Context;
            var session = new SqlSession(batch.Database, context.Database.GetDbConnection(), execution.IsAsynchronous, execution.CancellationToken) { Through = context };
            if (session.Dialect.ClockQuery is not null)
            {
                context.Database.OpenConnection();
                try
                {
                    await session.SetClockAsync().ConfigureAwait(false);
                }
                finally
                {
                    context.Database.CloseConnection();
                }
            }

            await batch.WriteAsync(session).ConfigureAwait(false);
        }
        finally
        {
            await (standIn?.DisposeAsync(execution) ?? ValueTask.CompletedTask).ConfigureAwait(false);
        }
    }

    /// <summary>On a connection of its own, so that the firer's changes and transaction are left alone.</summary>
    private static async ValueTask AloneAsync(RowBatch batch, Execution execution)
    {
        using var suppression = AmbientTransactions.Suppress();
        var (database, origin) = (batch.Database, batch.Events[0].Origin);
        var connection = new OutboxConnection(database);
        SqlSession? session = null;
        try
        {
            if (database.Address.File is not null)
            {
                database.Registration.Registry.SqliteLocks.RefuseIfHeld(ContextSession.Of(connection.Context));
                foreach (var held in new ScopeContexts(database.Registration.Registry).FindOpen(origin.LiveScope, origin.Resource).OfType<LocalTransaction>())
                {
                    DatabaseBehavior.Sqlite.ThrowIfLockedBy(held.Connection, connection.Context.Database.GetDbConnection());
                }
            }

            // A write that was cancelled halfway may be stored all the same, and the event would be told that it failed.
            execution.CancellationToken.ThrowIfCancellationRequested();
            session = await connection.OpenAsync(execution.WithoutCancellation()).ConfigureAwait(false);
            await (batch.Rows.Count == 1 ? batch.WriteAsync(session) : session.InTransactionAsync(() => batch.WriteAsync(session))).ConfigureAwait(false);
        }
        catch (Exception exception) when (session is { IsOpen: false } && !DatabaseBehavior.IsRefusal(exception))
        {
            // The rows may be stored, so the events must not be told that they failed. Their transaction runs the after-phases.
            batch.MarkWritten();
            (batch.Transaction as StandaloneTransaction)?.OnWriteInDoubt();
            throw;
        }
        finally
        {
            await connection.DisposeAsync(execution).ConfigureAwait(false);
        }
    }
}
