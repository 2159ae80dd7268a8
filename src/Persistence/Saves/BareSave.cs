using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>
/// A save with events and no transaction. It begins one, even for a single statement: only a commit of its own shows
/// whether a lost connection left the outcome in doubt.
/// </summary>
internal sealed class BareSave(ContextSession session, bool accept, Execution execution) : Save(session, execution)
{
    private HashSet<InternalEntityEntry>? _addedBefore;
    private int _written;
    private bool _hasBeenObserved;

    /// <summary>Handlers of EF's own notifications can fire while it writes or accepts. The data of such an event is stored.</summary>
    public static ValueTask CommitLatecomersAsync(ContextSession session, Execution execution) =>
        session.WaitingIfAny is { IsEmpty: false } waiting && session.Tracker.ChangedCount == 0
            ? session.Core.Dispatcher.CommitAsync(waiting.TakeAll(), execution)
            : ValueTask.CompletedTask;

    public async ValueTask<int> RunAsync()
    {
        try
        {
            Enter();
            await Attempts.RunAsync(Session, AttemptAsync, AfterFailure, Execution).ConfigureAwait(false);
        }
        finally
        {
            Leave();
        }

        await CommitLatecomersAsync(Session, Execution).ConfigureAwait(false);
        return _written;
    }

    private async ValueTask AttemptAsync(WatchedTransaction transaction)
    {
        var (events, tracker) = ((LocalTransaction)transaction.Events, Session.Tracker);
        _addedBefore = Session.EntityEvents is null ? null : [.. tracker.GetEntriesForState(added: true)];
        await GatherAsync(events).ConfigureAwait(false);
        if (Suppressed is { } result)
        {
            _written = result;
            await transaction.DisposeAsync(Execution).ConfigureAwait(false);
            AfterFailure(events);
            return;
        }

        // As in EF's own save, changes are accepted after the commit, unless something before it needs the generated keys or saves again.
        var acceptsFirst = accept && (events.HasBeforeObservers || NeedsGeneratedKeys(events));
        using (WithoutSavepoints(Session))
        {
            ValueTask<int> Write() => tracker.WriteAsync(acceptsFirst, Execution);
            _written = await (Session.Registration.Registry.Companion?.WriteAsync(Session, events, Write) ?? Write()).ConfigureAwait(false);
        }

        HasAccepted |= acceptsFirst;
        if (!accept)
        {
            Session.Registration.Registry.Companion?.OnWrittenUnaccepted(Session);
        }

        if (!accept && events.HasBeforeObservers)
        {
            // The observers' work is not tried again, but the changes stay pending, so the events that waited for them wait on.
            Session.Enrolment!.NoteUnaccepted(Session, Carried);
            _hasBeenObserved = true;
        }

        if (_written > 0)
        {
            Session.Enrolment?.OnLastWriteSucceeded();
        }

        var unaccepted = acceptsFirst || !accept ? [] : tracker.Changed.ToList();
        try
        {
            await transaction.CommitAsync(Execution).ConfigureAwait(false);
        }
        finally
        {
            if (events.Outcome == TransactionOutcome.Committed)
            {
                tracker.Accept(unaccepted);
            }
        }
    }

    private bool AfterFailure(LocalTransaction transaction)
    {
        if (transaction.Outcome == TransactionOutcome.Committed)
        {
            return false;
        }

        foreach (var entry in Session.Tracker.Changed)
        {
            entry.DiscardStoreGeneratedValues();
        }

        Session.ChangesIfAny?.OnSaveFailed();
        if (HasAccepted || _hasBeenObserved || transaction.Outcome == TransactionOutcome.InDoubt)
        {
            return false;
        }

        // What observers wrote is rolled back, so they must run again: their events fail and go back to the entities,
        // and the entities that they added go too, or there would be two of each.
        var firesAgain = FiringFailed || ObserversWrote;
        HookedStateManager.Detach(firesAgain ? Session.Tracker.GetEntriesForState(added: true).Except(_addedBefore!) : []);
        IsIntercepted &= !firesAgain;
        TakeBack(transaction, raisedToo: !firesAgain);
        return true;
    }

    /// <summary>An entity's durable event is stored as it is once the save has generated the keys.</summary>
    private bool NeedsGeneratedKeys(LocalTransaction transaction) =>
        Session.Tracker.Changed.Any(HasKeyToCome) && Array.Exists(transaction.Snapshot(), static e => e.IsEntityEvent && e.Staged is not null);

    private static bool HasKeyToCome(InternalEntityEntry entry) => entry.EntityState == EntityState.Added && !entry.IsKeySet.IsSet;
}
