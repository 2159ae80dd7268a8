using System.Data.Common;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>A save in a transaction that somebody else ends.</summary>
internal sealed class JoinedSave(ContextSession session, bool accept, Execution execution) : Save(session, execution)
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

            RefuseToWriteTwice(transaction);
            var written = await WriteAsync(transaction, enrolment).ConfigureAwait(false);
            if (enrolment.IsSavingLast && written > 0)
            {
                enrolment.OnLastWriteSucceeded();
            }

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
            Session.ChangesIfAny?.OnSaveFailed();
            throw;
        }
        finally
        {
            Leave();
        }
    }

    /// <summary>EF cannot write an edit alone on top of a change that it has not accepted.</summary>
    private void RefuseToWriteTwice(EventTransaction transaction)
    {
        if (transaction.IsCommitting && Session.ChangesIfAny?.Tracked.Pending.FirstOrDefault(static change => change.RepeatsWrite) is { } edit)
        {
            throw new InvalidOperationException(
                $"A BeforeCompletion observer changed an entity ({edit.Entry.EntityType.DisplayName()}) that {Session.Registration.Name} had saved with " +
                "acceptAllChangesOnSuccess: false, so it would be written twice. Let the save accept its changes, or use ExecuteUpdate in the observer.");
        }
    }

    private async ValueTask<int> WriteAsync(EventTransaction transaction, Enrolment enrolment)
    {
        if (transaction is AmbientTransaction && Session.Tracker.ChangedCount > 0)
        {
            Session.RefuseIfNotEnlisting();
        }

        var unknown = Session.Tracker.ChangedCount == 0 ? null
            : transaction is AmbientTransaction && Session.IsSqlite ? enrolment.Ambient.BridgeFor(Session).Transaction
            : Session.Borrowed?.DbTransaction;
        try
        {
            return await (unknown is null ? Session.Tracker.WriteAsync(accept, Execution) : WriteInAsync(unknown, transaction)).ConfigureAwait(false);
        }
        catch (Exception exception) when (exception is DbUpdateException or OperationCanceledException)
        {
            var supportsSavepoints = unknown?.SupportsSavepoints ?? Session.Connection.CurrentTransaction?.SupportsSavepoints ?? false;
            if (!supportsSavepoints || !Session.Context.Database.AutoSavepointsEnabled)
            {
                enrolment.OnPartlyWritten(Session, MayBeWritten(exception));
            }

            // An error in a later statement of a batch reaches no hook of the command.
            if (exception is DbUpdateException { InnerException: not null })
            {
                await enrolment.OnErrorAsync(Session, exception, Execution).ConfigureAwait(false);
            }

            throw;
        }
    }

    /// <summary>All pending changes but the one that failed. Other errors than a conflict may name a whole batch.</summary>
    private IEnumerable<Change> MayBeWritten(Exception exception)
    {
        var failed = exception is DbUpdateConcurrencyException or DbUpdateException { Entries.Count: 1 } ? ((DbUpdateException)exception).Entries : [];
        var entities = failed.Select(static entry => entry.Entity).ToHashSet(ReferenceEqualityComparer.Instance);
        return Session.ChangesIfAny?.Tracked.Pending.Where(change => !entities.Contains(change.Entity)) ?? [];
    }

    /// <summary>Where EF does not know of the transaction, it must not begin one, and it leaves the savepoint around its write to Phased.</summary>
    private async ValueTask<int> WriteInAsync(DbTransaction unknown, EventTransaction transaction)
    {
        var database = Session.Context.Database;
        var behavior = database.AutoTransactionBehavior;
        database.AutoTransactionBehavior = AutoTransactionBehavior.Never;
        var savepoint = unknown.SupportsSavepoints && database.AutoSavepointsEnabled ? unknown : null;
        try
        {
            savepoint?.Save(SavepointName);
            var written = await Session.Tracker.WriteAsync(accept, Execution).ConfigureAwait(false);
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
