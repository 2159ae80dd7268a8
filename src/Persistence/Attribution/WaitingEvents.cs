namespace Phased;

/// <summary>The events that wait for a context's next save. Each lasts as long as some change that it announces is pending.</summary>
internal sealed class WaitingEvents(HookedContext context) : IEventTarget, IEndsWithContext
{
    private List<PendingEvent> _events = [];
    private int _deferring;
    private bool _wereTried;
    private InvalidOperationException? _overflow;

    // The latest event with observers, if it was fired ahead of its changes.
    private PendingEvent? _earlyFire;

    public HookedContext Context => context;

    public bool IsEmpty => _events.Count == 0;

    private bool IsSaveAwaited => context.Tracker.IsIntercepting
        || (_earlyFire is { IsUndone: false } early && EventChanges.Of(early) is { AwaitsMore: true, AreDiscarded: false });

    private bool HasPendingChanges =>
        context.Tracker.ChangedCount > 0 || context.ChangesIfAny?.Tracked.PendingOrExpected.Any() == true;

    /// <summary>Whether a save is to come. While events wait for one, EF's change detection is not needed to say so.</summary>
    public bool ExpectsSave()
    {
        lock (context.Gate)
        {
            return IsSaveAwaited || (!IsEmpty && HasPendingChanges) || context.Db.ChangeTracker.HasChanges();
        }
    }

    /// <summary>The same, for a context that the fire may have nothing to do with. It leaves the change tracker as it is.</summary>
    public bool MayExpectSave() => IsSaveAwaited || context.MayHaveChanges();

    public bool TryAdd(PendingEvent pending)
    {
        lock (context.Gate)
        {
            var most = context.Core.Options.Value.MaxEventsPerTransaction;
            if (pending.Plan.Defers && _deferring >= most)
            {
                // The changes that the refused event is about must not be saved without it.
                var refusal = TransactionErrors.TooManyEvents(pending, _events, most);
                _overflow ??= refusal;
                throw refusal;
            }

            var changes = Announce(pending);
            changes.AwaitsMore = pending.Origin.JoinMode == JoinMode.NextSave || changes.IsUnbound;
            if (pending.Plan.Defers)
            {
                _earlyFire = changes.AwaitsMore ? pending : null;
            }

            Add(pending);
            return true;
        }
    }

    public PendingEvent[] Snapshot() => [.. _events];

    /// <summary>A save begins. Throws if the changes must not be saved.</summary>
    public void Check()
    {
        lock (context.Gate)
        {
            _wereTried = true;
            Sweep();
            BindEarlyEvents();
            if (_events.Find(static e => e.Fault is not null && !e.IsUndone) is { } doomed)
            {
                throw doomed.Veto(
                    "the changes that the event was fired with cannot be saved. Discard them, as with ChangeTracker.Clear().");
            }

            if (_overflow is not null && _events.Exists(static e => !e.IsUndone))
            {
                throw new InvalidOperationException(
                    $"The changes cannot be saved until they are discarded. {_overflow.Message}", _overflow);
            }

            _overflow = null;
        }
    }

    public List<PendingEvent> TakeAll()
    {
        lock (context.Gate)
        {
            var all = _events;
            _events = [];
            _deferring = 0;
            _wereTried = false;
            _earlyFire = null;
            all.ForEach(static e => (e.Origin.Resource as IReturnableEvent)?.OnWaitEnded());
            return all;
        }
    }

    /// <summary>Lets the events of a save that failed wait for the next.</summary>
    public void Restore(IEnumerable<PendingEvent> events)
    {
        lock (context.Gate)
        {
            foreach (var pending in events)
            {
                (pending.Origin.Resource as IReturnableEvent)?.OnWaiting(pending);
                var changes = EventChanges.Of(pending);
                changes.AwaitsMore = changes.IsUnbound;
                if (pending.Plan.Defers && changes.AwaitsMore)
                {
                    _earlyFire = pending;
                }

                Add(pending);
            }

            _wereTried = true;
        }
    }

    /// <summary>The change tracker is about to forget its entities.</summary>
    public void OnClearing()
    {
        lock (context.Gate)
        {
            BindEarlyEvents();
        }
    }

    public List<PendingEvent> RaisedIn(EventTransaction transaction)
    {
        lock (context.Gate)
        {
            Sweep();
            return _events.FindAll(e => !e.IsUndone && e.Plan.Defers && EventChanges.Of(e).RaisedIn == transaction);
        }
    }

    /// <summary>A transaction of the context has ended.</summary>
    /// <param name="transaction">The transaction.</param>
    /// <param name="unaccepted">Events that it saved the changes of, without accepting them.</param>
    public void OnEnded(EventTransaction transaction, List<PendingEvent>? unaccepted)
    {
        lock (context.Gate)
        {
            foreach (var raised in _events.FindAll(e => EventChanges.Of(e).RaisedIn == transaction))
            {
                transaction.AddUndone(raised);
                _deferring -= raised.Plan.Defers ? 1 : 0;
            }

            _events.RemoveAll(e => EventChanges.Of(e).RaisedIn == transaction);
            if (_earlyFire is { IsUndone: true })
            {
                _earlyFire = null;
            }

            if (unaccepted is not null && transaction.Outcome == TransactionOutcome.RolledBack)
            {
                var again = unaccepted.FindAll(static e =>
                    !e.IsUndone && EventChanges.Of(e) is { RaisedIn: null, IsUnbound: false, AreDiscarded: false });
                transaction.TakeSince(0, again.ToHashSet().Contains);
                Restore(again);
            }
        }
    }

    /// <summary>
    /// The context is gone. Observers must not run while its transaction is still open, so then the events end with that.
    /// </summary>
    public async ValueTask EndAsync(Execution execution)
    {
        if (IsEmpty)
        {
            return;
        }

        var open = context.FindOpenAtEnd();
        var wereTried = _wereTried;
        var events = TakeAll();
        if (events.FindAll(static e => e.Plan.Defers && e.Fault is null) is [_, ..] unsaved && !wereTried)
        {
            context.Core.Log.NeverSaved(PendingEvent.NamesOf(unsaved), context.Name);
        }

        events.ForEach(static e => e.Undo());
        if (open is not LocalTransaction { Outcome: TransactionOutcome.Pending, IsCommitting: false })
        {
            await context.Core.Dispatcher.RollBackAsync(events, execution.WithoutCancellation()).ConfigureAwait(false);
            return;
        }

        events.ForEach(e => open.TryAdd(e));
    }

    /// <summary>An event that is here because its observer threw stands in the way of all that is pending.</summary>
    private EventChanges Announce(PendingEvent pending)
    {
        if (pending.Fault is null)
        {
            return EventChanges.OfFire(pending, [context]);
        }

        var changes = EventChanges.Of(pending);
        changes.BindTo(context, context.Changes.Attribution.AllPending());
        return changes;
    }

    private void Add(PendingEvent pending)
    {
        _events.Add(pending);
        _deferring += pending.Plan.Defers ? 1 : 0;
    }

    /// <summary>
    /// Undoes the events whose changes were discarded. One whose observer threw also goes when there is nothing left to
    /// save.
    /// </summary>
    private void Sweep()
    {
        foreach (var pending in _events)
        {
            if (EventChanges.Of(pending).AreDiscarded || (pending.Fault is not null && context.Tracker.ChangedCount == 0))
            {
                pending.Undo();
            }
        }
    }

    /// <summary>An event that was fired ahead of its changes now has them.</summary>
    private void BindEarlyEvents()
    {
        var early = _events.Select(EventChanges.Of).Where(static e => e is { AwaitsMore: true, AreDiscarded: false }).ToList();
        if (early.Count == 0 || context.Changes.Attribution.AllPending() is not { } all)
        {
            return;
        }

        foreach (var changes in early)
        {
            changes.BindTo(context, all);
            changes.AwaitsMore = false;
        }
    }
}
