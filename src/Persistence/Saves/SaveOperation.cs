using System.Transactions;

namespace Phased;

/// <summary>
/// One <c>SaveChanges</c> in a transaction. The events that waited for it join the transaction, then those of the
/// entities. If the write fails, the changes are still pending, so the events leave again to wait for the next save.
/// </summary>
internal abstract class SaveOperation(HookedContext context, Execution execution)
{
    private readonly SavingCall? _interceptors = context.Saves.PostponedInterceptors;
    private SaveOperation? _outer;
    private FlowEntry? _inFlow;
    private List<PendingEvent> _carried = [];
    private int _mark = int.MaxValue;
    private bool _isFiring;

    protected HookedContext Context => context;

    protected Execution Execution => execution;

    /// <summary>The events that had waited for this save.</summary>
    protected List<PendingEvent> Carried => _carried;

    /// <summary>The result that an interceptor gave instead of letting EF write.</summary>
    protected int? Suppressed { get; private set; }

    /// <summary>
    /// Whether EF has accepted changes that were written in this save's transaction, and so would not write them again.
    /// </summary>
    protected bool HasAccepted { get; set; }

    /// <summary>Whether an observer of an entity's event sent a statement that writes.</summary>
    protected bool ObserversWrote { get; private set; }

    /// <summary>Whether the postponed interceptors have run, and what they did is still in the change tracker.</summary>
    protected bool IsIntercepted { get; set; }

    /// <summary>Whether firing the entities' events threw.</summary>
    protected bool FiringFailed => _isFiring;

    /// <summary>The context is about to send a statement that writes.</summary>
    public void OnWriting()
    {
        ObserversWrote |= _isFiring;
        _outer?.OnWriting();
    }

    /// <summary>Even if it throws, <see cref="Leave"/> must follow.</summary>
    protected void Enter()
    {
        _outer = context.Saves.Current;
        context.Saves.Current = this;
        context.Saves.PostponedInterceptors = null;
        _inFlow = FlowContexts.EnterSave(context);
        SettleChanges();
        context.WaitingIfAny?.Check();
    }

    protected void Leave()
    {
        context.Saves.Current = _outer;
        _inFlow?.Dispose();
        context.EntityEvents?.GiveBackUnfired();
    }

    /// <summary>Does all that comes before the write.</summary>
    protected async ValueTask GatherAsync(EventTransaction transaction)
    {
        StartAt(transaction);
        _isFiring = false;
        ObserversWrote = false;
        Carry(transaction);
        await FireEntityEventsAsync(transaction).ConfigureAwait(false);
        if (_interceptors is { } interceptors && !IsIntercepted)
        {
            IsIntercepted = true;
            var interception = await interceptors(execution.CancellationToken).ConfigureAwait(false);
            Suppressed = interception.HasResult ? interception.Result : null;
            context.Tracker.Detect();
            await FireEntityEventsAsync(transaction).ConfigureAwait(false);
        }

        if (context.EntityEvents is not null)
        {
            // Observers and interceptors may have discarded what the events so far announce.
            SettleChanges();
            transaction.Since(_mark).ForEach(static e => e.UndoIfDiscarded());
        }
    }

    /// <summary>An observer's own save has written the changes so far, so the events so far stay in the transaction.</summary>
    protected void TellOuterSaves(EventTransaction transaction)
    {
        for (var outer = _outer; outer is not null; outer = outer._outer)
        {
            outer.HasAccepted = true;
            outer.StartAt(transaction);
        }
    }

    /// <summary>Lets all events of this save leave its transaction, and wait for the next save.</summary>
    protected void TakeBackAll(EventTransaction transaction) => TakeBack(transaction, static _ => true);

    /// <summary>The same for the events that had waited for this save. Those that it fired stay, and end with the transaction.</summary>
    protected void TakeBackCarried(EventTransaction transaction) => TakeBack(transaction, _carried.ToHashSet().Contains);

    /// <summary>The events that the transaction has so far are none of this save's.</summary>
    private void StartAt(EventTransaction transaction)
    {
        _mark = transaction.Mark();
        _carried = [];
    }

    private void TakeBack(EventTransaction transaction, Func<PendingEvent, bool> leaves)
    {
        var taken = transaction.TakeSince(_mark, e => !e.IsUndone && leaves(e));
        if (taken.Count == 0)
        {
            return;
        }

        foreach (var raised in taken.Except(_carried))
        {
            EventChanges.Of(raised).RaisedIn = transaction.Outcome == TransactionOutcome.Pending ? transaction : null;
        }

        context.Waiting.Restore(taken);
    }

    private void SettleChanges()
    {
        lock (context.Gate)
        {
            context.ChangesIfAny?.OnSaving();
        }
    }

    private void Carry(EventTransaction transaction)
    {
        var waiters = context.WaitingIfAny?.TakeAll() ?? [];
        try
        {
            foreach (var waiter in waiters)
            {
                if (!transaction.TargetFor(waiter.Plan).TryAdd(waiter))
                {
                    throw new TransactionAbortedException($"Cannot save {context.Name}: its transaction has been rolled back.");
                }

                _carried.Add(waiter);
            }
        }
        catch
        {
            context.Waiting.Restore(waiters.Skip(_carried.Count));
            throw;
        }
    }

    private async ValueTask FireEntityEventsAsync(EventTransaction transaction)
    {
        if (context.EntityEvents is { } events)
        {
            _isFiring = true;
            await events.FireAsync(transaction, execution).ConfigureAwait(false);
            _isFiring = false;
        }
    }
}
