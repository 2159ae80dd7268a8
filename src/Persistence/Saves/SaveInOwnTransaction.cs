using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// A save with events and no transaction. It begins one, even for a single statement: otherwise any lost connection would leave
/// the outcome in doubt, with nothing to check it by.
/// </summary>
internal sealed class SaveInOwnTransaction(HookedContext context, bool acceptAllChanges, Execution execution)
    : SaveOperation(context, execution)
{
    private HashSet<IUpdateEntry>? _addedBefore;
    private int _written;
    private bool _hasBeenObserved;

    private ISaveCompanion Companion => Context.Registry.GetSingleton<ISaveCompanion>();

    private IEnumerable<IUpdateEntry> Added =>
        Context.Tracker.Changed.Where(static entry => entry.EntityState == EntityState.Added);

    public async ValueTask<int> RunAsync()
    {
        try
        {
            Enter();
            await new RetriedTransaction(Context, AttemptAsync, AfterFailure, Execution).RunAsync().ConfigureAwait(false);
        }
        finally
        {
            Leave();
        }

        await Context.Saves.CommitLateEventsAsync(Execution).ConfigureAwait(false);
        return _written;
    }

    private static bool HasKeyToCome(IUpdateEntry entry) =>
        entry.EntityState == EntityState.Added && !entry.ToEntityEntry().IsKeySet;

    private async ValueTask AttemptAsync(IWatchedTransaction transaction)
    {
        var events = (LocalTransaction)transaction.Events;
        _addedBefore = Context.EntityEvents is null ? null : [.. Added];
        await GatherAsync(events).ConfigureAwait(false);
        if (Suppressed is { } result)
        {
            _written = result;
            await transaction.DisposeAsync(Execution).ConfigureAwait(false);
            AfterFailure(events);
            return;
        }

        // As in EF's own save, changes are accepted after the commit, unless something before it needs their keys or saves
        // again.
        var acceptsFirst = acceptAllChanges && (events.HasBeforeObservers || NeedsGeneratedKeys(events));
        events.FindParticipant<ContextParticipant>()?.OnCommittingSave(Context);
        try
        {
            using var savepoints = new SavepointsOff(Context);
            ValueTask<int> Write() => Context.Saves.WriteAsync(acceptsFirst, Execution);
            _written = await Companion.WriteAsync(Context, events, Write).ConfigureAwait(false);
        }
        catch (Exception exception) when (events.CommitsWithCommand)
        {
            if (!await SettleFailedCommitAsync(transaction, exception).ConfigureAwait(false))
            {
                throw;
            }
        }

        HasAccepted |= acceptsFirst;
        if (!acceptAllChanges)
        {
            OnWrittenUnaccepted(events);
        }

        List<IUpdateEntry> acceptedLast = acceptAllChanges && !acceptsFirst ? [.. Context.Tracker.Changed] : [];
        await CommitAsync(transaction, acceptedLast).ConfigureAwait(false);
    }

    /// <summary>The command that was to commit has failed. Returns whether only its reply was lost.</summary>
    private async ValueTask<bool> SettleFailedCommitAsync(IWatchedTransaction transaction, Exception failure)
    {
        var events = (LocalTransaction)transaction.Events;
        var hasCommitted = await events.SettleFailedCommitAsync((ITransactionHandle)transaction, failure, Execution).ConfigureAwait(false);

        // A wrong row count is no lost reply: a trigger that is only seconds old has skipped a row, and the caller must hear of it.
        if (!hasCommitted || failure is DbUpdateConcurrencyException)
        {
            return false;
        }

        Context.Saves.OnWrittenUnaccepted();
        _written = Context.Saves.EditedStatements;
        return true;
    }

    private void OnWrittenUnaccepted(LocalTransaction events)
    {
        Companion.OnWrittenUnaccepted(Context);
        if (events.HasBeforeObservers)
        {
            // The observers' work is not tried again, but the changes stay pending, so the events that waited for them wait on.
            Context.Participation!.NoteUnaccepted(Context, Carried);
            _hasBeenObserved = true;
        }
    }

    private async ValueTask CommitAsync(IWatchedTransaction transaction, List<IUpdateEntry> acceptedLast)
    {
        var events = (LocalTransaction)transaction.Events;
        if (_written > 0)
        {
            Context.Participation?.OnLastWriteSucceeded();
        }

        try
        {
            if (events is not { CommitsWithCommand: true, Outcome: TransactionOutcome.Committed })
            {
                await transaction.CommitAsync(Execution).ConfigureAwait(false);
            }
        }
        finally
        {
            if (events.Outcome == TransactionOutcome.Committed)
            {
                Context.Tracker.Accept(acceptedLast);
            }
        }
    }

    /// <summary>Returns whether the save can be tried again.</summary>
    private bool AfterFailure(LocalTransaction transaction)
    {
        if (transaction.Outcome == TransactionOutcome.Committed)
        {
            return false;
        }

        Context.Tracker.DiscardGeneratedValues();
        Context.ChangesIfAny?.OnSaveFailed();
        if (transaction.Outcome == TransactionOutcome.InDoubt)
        {
            Context.GetState(static owner => new ChangesInDoubt(owner)).NotePending();
            return false;
        }

        if (HasAccepted || _hasBeenObserved)
        {
            return false;
        }

        if (FiringFailed || ObserversWrote)
        {
            // What observers wrote is rolled back, so they must run again: their events fail and go back to the entities,
            // and the entities that they added go too, or there would be two of each.
            Context.Tracker.Detach(Added.Except(_addedBefore!));
            IsIntercepted = false;
            TakeBackCarried(transaction);
        }
        else
        {
            TakeBackAll(transaction);
        }

        return true;
    }

    /// <summary>An entity's durable event is stored as it is once the save has generated the keys.</summary>
    private bool NeedsGeneratedKeys(LocalTransaction transaction) =>
        Array.Exists(transaction.Snapshot(), static e => e.IsEntityEvent && e.Staged is not null)
        && Context.Tracker.Changed.Any(HasKeyToCome);
}
