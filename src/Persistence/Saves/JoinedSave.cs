using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>A save in a transaction that somebody else ends.</summary>
internal sealed class JoinedSave(ContextSession session, bool accept, bool async, CancellationToken cancellationToken) : Save(session, async, cancellationToken)
{
    private const string SavepointName = "__PhasedSave";

    public async ValueTask<int> RunAsync(EventTransaction transaction)
    {
        try
        {
            Enter();
            var enrolment = Enrolment.Of(transaction, Session.Registration.Registry);
            enrolment.Add(Session);
            await GatherAsync(transaction).ConfigureAwait(false);
            if (Suppressed is { } result)
            {
                TakeBack(transaction, raisedToo: true);
                return result;
            }

            var written = await WriteAsync(transaction, enrolment).ConfigureAwait(false);
            transaction.IsVerified = enrolment.IsSavingLast && written > 0;
            if (accept)
            {
                TellOuterSaves(transaction);
            }
            else
            {
                enrolment.NoteUnaccepted(Session, Carried);
            }

            return written;
        }
        catch
        {
            // An event whose observer threw stays, because it is what dooms the transaction.
            TakeBack(transaction, raisedToo: !FiringFailed);
            throw;
        }
        finally
        {
            Leave();
        }
    }

    /// <summary>Where EF does not know of the transaction, it must not begin one, and it leaves the savepoint around its write to Phased.</summary>
    private async ValueTask<int> WriteAsync(EventTransaction transaction, Enrolment enrolment)
    {
        if (transaction is AmbientTransaction && Session.Tracker.ChangedCount > 0)
        {
            Session.RefuseIfNotEnlisting();
        }

        var unknown = Session.Tracker.ChangedCount == 0 ? null
            : transaction is AmbientTransaction && Session.IsSqlite ? enrolment.Ambient.BridgeFor(Session).Transaction
            : Session.Borrowed?.DbTransaction;
        if (unknown is null)
        {
            return await Session.Tracker.WriteAsync(accept, IsAsync, Token).ConfigureAwait(false);
        }

        var database = Session.Context.Database;
        var behavior = database.AutoTransactionBehavior;
        database.AutoTransactionBehavior = AutoTransactionBehavior.Never;
        var savepoint = unknown.SupportsSavepoints && database.AutoSavepointsEnabled ? unknown : null;
        try
        {
            savepoint?.Save(SavepointName);
            var written = await Session.Tracker.WriteAsync(accept, IsAsync, Token).ConfigureAwait(false);
            savepoint?.Release(SavepointName);
            return written;
        }
        catch when (savepoint?.Connection is not null && transaction.Outcome == TransactionOutcome.Pending)
        {
            savepoint.Rollback(SavepointName);
            throw;
        }
        finally
        {
            database.AutoTransactionBehavior = behavior;
        }
    }
}
