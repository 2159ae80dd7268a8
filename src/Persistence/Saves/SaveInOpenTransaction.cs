using System.Data.Common;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>A save in a transaction that somebody else ends.</summary>
internal sealed class SaveInOpenTransaction(HookedContext context, bool acceptAllChanges, Execution execution)
    : SaveOperation(context, execution)
{
    private const string SavepointName = "__PhasedSave";

    private IEnumerable<Change> Pending => Context.ChangesIfAny?.Tracked.Pending ?? [];

    public async ValueTask<int> RunAsync(EventTransaction transaction)
    {
        try
        {
            Enter();
            var participant = ContextParticipant.Of(transaction, Context.Registry);
            participant.Add(Context);
            await GatherAsync(transaction).ConfigureAwait(false);
            if (Suppressed is { } result)
            {
                TakeBackAll(transaction);
                return result;
            }

            ThrowIfWrittenTwice(transaction);
            var written = await WriteAsync(transaction, participant).ConfigureAwait(false);
            if (participant.IsSavingLast && written > 0)
            {
                participant.OnLastWriteSucceeded();
            }

            if (acceptAllChanges)
            {
                TellOuterSaves(transaction);
            }
            else
            {
                participant.NoteUnaccepted(Context, Carried);
            }

            return written;
        }
        catch
        {
            if (FiringFailed)
            {
                // An event whose observer threw stays, because it is what dooms the transaction.
                TakeBackCarried(transaction);
            }
            else
            {
                TakeBackAll(transaction);
            }

            Context.ChangesIfAny?.OnSaveFailed();
            throw;
        }
        finally
        {
            Leave();
        }
    }

    /// <summary>EF cannot write an edit alone on top of a change that it has not accepted.</summary>
    private void ThrowIfWrittenTwice(EventTransaction transaction)
    {
        if (transaction.IsCommitting && Pending.FirstOrDefault(static change => change.RepeatsWrite) is { } edit)
        {
            throw new InvalidOperationException(
                $"A BeforeCompletion observer changed an entity ({edit.Entry.EntityType.DisplayName()}) that " +
                $"{Context.Name} had saved with acceptAllChangesOnSuccess: false, so it would be written twice. Let " +
                "the save accept its changes, or use ExecuteUpdate in the observer.");
        }
    }

    private async ValueTask<int> WriteAsync(EventTransaction transaction, ContextParticipant participant)
    {
        var routed = Context.Tracker.ChangedCount > 0 ? FindRoutedTransaction(transaction, participant) : null;
        try
        {
            return routed is null
                ? await Context.Saves.WriteAsync(acceptAllChanges, Execution).ConfigureAwait(false)
                : await WriteInAsync(routed, transaction).ConfigureAwait(false);
        }
        catch (Exception exception) when (exception is DbUpdateException or OperationCanceledException)
        {
            var supportsSavepoints = routed?.SupportsSavepoints ?? Context.Transactions.CurrentTransaction?.SupportsSavepoints;
            if (supportsSavepoints != true || !Context.Db.Database.AutoSavepointsEnabled)
            {
                participant.OnPartlyWritten(Context, MayBeWritten(exception));
            }

            // An error in a later statement of a batch reaches no hook of the command.
            if (exception is DbUpdateException { InnerException: not null })
            {
                await participant.OnErrorAsync(Context, exception, Execution).ConfigureAwait(false);
            }

            throw;
        }
    }

    /// <summary>The database transaction to which Phased sends the context's commands, and of which EF does not know.</summary>
    private DbTransaction? FindRoutedTransaction(EventTransaction transaction, ContextParticipant participant)
    {
        if (transaction is not AmbientTransaction)
        {
            return Context.Borrowed?.DbTransaction;
        }

        Context.ThrowIfNotEnlisting();
        return participant.Ambient.FindBridge(Context)?.Transaction;
    }

    /// <summary>All pending changes but the one that failed. Other errors than a conflict may name a whole batch.</summary>
    private IEnumerable<Change> MayBeWritten(Exception exception)
    {
        var failed = exception switch
        {
            DbUpdateConcurrencyException conflict => conflict.Entries,
            DbUpdateException { Entries: [var only] } => [only],
            _ => [],
        };
        var entities = failed.Select(static entry => entry.Entity).ToHashSet(ReferenceEqualityComparer.Instance);
        return Pending.Where(change => !entities.Contains(change.Entity));
    }

    /// <summary>
    /// Where EF does not know of the transaction, it must not begin one, and it leaves the savepoint around its write to
    /// Phased.
    /// </summary>
    private async ValueTask<int> WriteInAsync(DbTransaction routed, EventTransaction transaction)
    {
        var database = Context.Db.Database;
        var behavior = database.AutoTransactionBehavior;
        database.AutoTransactionBehavior = AutoTransactionBehavior.Never;
        var savepoint = routed.SupportsSavepoints && database.AutoSavepointsEnabled ? routed : null;
        try
        {
            savepoint?.Save(SavepointName);
            var written = await Context.Saves.WriteAsync(acceptAllChanges, Execution).ConfigureAwait(false);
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
