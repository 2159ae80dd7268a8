using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Finds the connection on which rows become part of each kind of transaction.</summary>
internal static class RowTransports
{
    public static ValueTask WriteAsync(RowBatch batch, bool async, CancellationToken cancellationToken) => batch.Transaction switch
    {
        LocalTransaction local => InLocalAsync(batch, local, async, cancellationToken),
        AmbientTransaction => InAmbientAsync(batch, async, cancellationToken),
        _ => AloneAsync(batch, async, cancellationToken),
    };

    /// <summary>
    /// On SQLite a failed commit can be tried again, after a rollback to a savepoint that took rows with it or undid
    /// their events. So those of the first try are deleted, and all are written anew.
    /// </summary>
    public static async ValueTask TakeBackAsync(PendingEvent[] events, LocalTransaction transaction, bool async, CancellationToken cancellationToken)
    {
        var written = events.Select(e => e.Durable).OfType<StagedEvent>().Where(staged => staged.Batch?.Transaction == transaction).ToList();
        foreach (var batch in written.Select(staged => staged.Batch!).Distinct())
        {
            var session = SessionIn(transaction, batch.Database, async, cancellationToken);
            foreach (var ids in batch.Rows.Select(added => added.Row.Id).Chunk(LeaseStatements.Batch))
            {
                await session.ExecuteAsync($"DELETE FROM {session.Layout.Table} WHERE {session.Layout.Id} {session.Dialect.In(ids)}").ConfigureAwait(false);
            }
        }

        written.ForEach(staged => staged.Batch = null);
    }

    public static SqlSession SessionIn(LocalTransaction transaction, OutboxDatabase database, bool async, CancellationToken cancellationToken) =>
        new(database, transaction.Connection, async, cancellationToken) { Transaction = transaction.DbTransaction };

    private static async ValueTask InLocalAsync(RowBatch batch, LocalTransaction transaction, bool async, CancellationToken cancellationToken)
    {
        var session = SessionIn(transaction, batch.Database, async, cancellationToken);
        await session.SetClockAsync().ConfigureAwait(false);
        await batch.WriteAsync(session).ConfigureAwait(false);
    }

    /// <summary>Through the application's own context if it is still there: a second open connection would make the transaction a prepared one.</summary>
    private static async ValueTask InAmbientAsync(RowBatch batch, bool async, CancellationToken cancellationToken)
    {
        var own = Enrolment.SessionsOf(batch.Transaction)
            .Where(session => !session.IsDisposed && batch.Database.IsAt(DatabaseAddress.Of(session.Connection.DbConnection)))
            .MaxBy(session => session.Connection.DbConnection.State == System.Data.ConnectionState.Open);
        var standIn = own is null ? new OutboxConnection(batch.Database) : null;
        try
        {
            var context = own?.Context ?? standIn!.Context;
            var session = new SqlSession(batch.Database, context.Database.GetDbConnection(), async, cancellationToken) { Through = context };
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
            await (standIn?.DisposeAsync(async) ?? ValueTask.CompletedTask).ConfigureAwait(false);
        }
    }

    /// <summary>On a connection of its own, so that the firer's changes and transaction are left alone.</summary>
    private static async ValueTask AloneAsync(RowBatch batch, bool async, CancellationToken cancellationToken)
    {
        using var suppression = AmbientTransactions.Suppress();
        var (database, source) = (batch.Database, batch.Events[0].Source);
        var connection = new OutboxConnection(database);
        SqlSession? session = null;
        try
        {
            if (database.Address.File is not null)
            {
                database.Registration.Registry.SqliteLocks.RefuseIfHeld(ContextSession.Of(connection.Context));
                foreach (var held in source.Bus.Persistence!.FindOpen(source.LiveScope, source.Context).OfType<LocalTransaction>())
                {
                    SqliteFiles.RefuseIfSame(held.Connection, connection.Context.Database.GetDbConnection());
                }
            }

            // A write that was cancelled halfway may be stored all the same, and the event would be told that it failed.
            cancellationToken.ThrowIfCancellationRequested();
            session = await connection.OpenAsync(async, CancellationToken.None).ConfigureAwait(false);
            await (batch.Rows.Count == 1 ? batch.WriteAsync(session) : session.InTransactionAsync(() => batch.WriteAsync(session))).ConfigureAwait(false);
        }
        catch (Exception exception) when (session is { IsOpen: false } && !Databases.IsRefusal(exception))
        {
            // The rows may be stored, so the events must not be told that they failed. Their transaction runs the after-phases.
            batch.MarkWritten();
            batch.Transaction.HoldsAfterPhases = true;
            await batch.Transaction.CompleteAsync(TransactionOutcome.InDoubt, async).ConfigureAwait(false);
            throw;
        }
        finally
        {
            await connection.DisposeAsync(async).ConfigureAwait(false);
        }
    }
}
