namespace Phased;

/// <summary>The events that wait for a context's next save. Each lasts as long as some change that it was fired with is pending.</summary>
internal sealed class WaitingEvents(ContextSession session) : IEventTarget
{
    private readonly Lock _gate = new();
    private List<Waiter> _waiters = [];
    private long _changeAtLastStep;
    private int _deferring;
    private InvalidOperationException? _overflow;

    public ContextSession Session => session;

    public PendingChanges Changes { get; } = new(session.Tracker);

    public bool IsEmpty => _waiters.Count == 0;

    /// <summary>Whether a save is to come. While events wait for one, EF's change detection is not needed to say so.</summary>
    public bool ExpectsSave()
    {
        lock (_gate)
        {
            return (_waiters is [.., { Event.IsUndone: false } last] && (last.LastChange is null || !Changes.IsEmpty)) || session.Context.ChangeTracker.HasChanges();
        }
    }

    public bool TryAdd(PendingEvent pending)
    {
        lock (_gate)
        {
            if (pending.Plan.Defers && _deferring >= session.Bus.Options.MaxEventsPerTransaction)
            {
                // The changes that the refused event is about must not be saved without it.
                var refusal = Refusals.TooManyEvents(pending, _waiters.Select(w => w.Event));
                _overflow ??= refusal;
                throw refusal;
            }

            Changes.Follow();
            var attempt = Attempts.Current;
            if (attempt is { } now && _waiters is [.., { Attempt: { } earlier }] && earlier.Strategy == now.Strategy && earlier != now)
            {
                _waiters.FindAll(w => w.Attempt == earlier).ForEach(w => w.AttemptEnd = _changeAtLastStep);
            }

            var isOpen = pending.Source.Joining == Joining.NextSave || Changes.IsEmpty;
            var waiter = new Waiter(pending) { LastChange = isOpen ? null : Changes.Latest, Attempt = attempt };
            Changes.OnFired(waiter, skippedDetection: !IsEmpty);
            Add(waiter);
            _changeAtLastStep = Changes.Latest;
            return true;
        }
    }

    /// <summary>Undoes the events whose changes were discarded, and those that a retried delegate has fired again for the same changes.</summary>
    public void Sweep()
    {
        lock (_gate)
        {
            var oldest = IsEmpty ? 0 : Changes.Oldest;
            HashSet<Plan>? firedAgain = null;
            foreach (var waiter in _waiters)
            {
                var isDiscarded = waiter.LastChange < oldest || waiter.Raised?.IsDiscarded == true || (waiter.Event.Fault is not null && Changes.IsEmpty);
                if (isDiscarded || (waiter.AttemptEnd == Changes.Latest
                    && (firedAgain ??= [.. _waiters.Where(w => w.AttemptEnd is null).Select(w => w.Event.Plan)]).Contains(waiter.Event.Plan)))
                {
                    waiter.Event.Undo();
                }
            }
        }
    }

    /// <summary>Throws if the changes must not be saved.</summary>
    public void Check()
    {
        lock (_gate)
        {
            Changes.WereTried = true;
            Changes.ShareUpdates();
            Sweep();
            Settle();
            if (_waiters.Find(static w => w.Event.Fault is not null && !w.Event.IsUndone) is { } doomed)
            {
                throw doomed.Event.Veto("the changes that the event was fired with cannot be saved. Discard them, as with ChangeTracker.Clear().");
            }

            if (_overflow is not null && _waiters.Exists(static w => !w.Event.IsUndone))
            {
                throw new InvalidOperationException($"The changes cannot be saved until they are discarded. {_overflow.Message}", _overflow);
            }

            _overflow = null;
        }
    }

    public List<Waiter> TakeAll()
    {
        lock (_gate)
        {
            (var all, _waiters, _deferring, Changes.WereTried) = (_waiters, [], 0, false);
            all.ForEach(static w => w.Raised?.Reclaim());
            return all;
        }
    }

    /// <summary>Lets the events of a save that failed wait for the next.</summary>
    public void Restore(IEnumerable<Waiter> waiters)
    {
        lock (_gate)
        {
            Changes.Follow();
            foreach (var waiter in waiters)
            {
                waiter.Event.Transaction = null;
                waiter.Raised?.Offer(waiter.Event);
                Add(waiter);
            }

            (Changes.WereTried, _changeAtLastStep) = (true, Changes.Latest);
            Settle();
        }
    }

    public void OnCleared()
    {
        lock (_gate)
        {
            Settle();
            Changes.Clear();
            Sweep();
        }
    }

    public List<PendingEvent> RaisedIn(EventTransaction transaction)
    {
        lock (_gate)
        {
            Sweep();
            return [.. _waiters.Where(w => w.RaisedIn == transaction && w.Event is { IsUndone: false, Plan.Defers: true }).Select(w => w.Event)];
        }
    }

    /// <summary>A transaction of the context has ended.</summary>
    /// <param name="transaction">The transaction.</param>
    /// <param name="unaccepted">Events that it saved the changes of, without accepting them.</param>
    /// <param name="events">The events that are about to hear its outcome.</param>
    public void OnEnded(EventTransaction transaction, List<Waiter>? unaccepted, List<PendingEvent> events)
    {
        lock (_gate)
        {
            foreach (var waiter in _waiters.Where(w => w.RaisedIn == transaction))
            {
                waiter.Event.Undo();
                events.Add(waiter.Event);
                _deferring -= waiter.Event.Plan.Defers ? 1 : 0;
            }

            _waiters.RemoveAll(w => w.RaisedIn == transaction);
            if (unaccepted is not null && transaction.Outcome == TransactionOutcome.RolledBack && !Changes.IsEmpty)
            {
                var again = unaccepted.Where(static w => w is { RaisedIn: null, Event.IsUndone: false }).ToDictionary(w => w.Event);
                events.RemoveAll(again.ContainsKey);
                Restore(again.Values);
            }
        }
    }

    /// <summary>The context is gone. Observers must not run while its transaction is still open, so then the events end with that.</summary>
    public async ValueTask AbandonAsync(EventTransaction? open, bool async)
    {
        var wasTried = Changes.WereTried;
        var events = TakeAll().ConvertAll(w => w.Event);
        if (events.FindAll(static e => e.Plan.Defers && e.Fault is null) is [_, ..] unsaved && !wasTried)
        {
            session.Bus.Failures.TryLog(log => log.NeverSaved(Refusals.NamesOf(unsaved), session.Registration.Name));
        }

        events.ForEach(static e => e.Undo());
        if (open is not LocalTransaction { Outcome: TransactionOutcome.Pending, IsCommitting: false })
        {
            await OwnTransaction.EndAsync(events, hasFailed: true, async, CancellationToken.None).ConfigureAwait(false);
            return;
        }

        events.ForEach(e => open.TryAdd(e));
    }

    private void Add(Waiter waiter)
    {
        _waiters.Add(waiter);
        _deferring += waiter.Event.Plan.Defers ? 1 : 0;
    }

    /// <summary>An event that was fired ahead of its changes now has them.</summary>
    private void Settle()
    {
        foreach (var waiter in Changes.IsEmpty ? [] : _waiters)
        {
            waiter.LastChange ??= Changes.Latest;
        }
    }
}
