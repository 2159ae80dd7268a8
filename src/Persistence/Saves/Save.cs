using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>
/// One <c>SaveChanges</c> in a transaction. The events that waited for it join the transaction, then those of the
/// entities. If the write fails, the changes are still pending, so the events leave again to wait for the next save.
/// </summary>
internal abstract class Save(ContextSession session, Execution execution)
{
    private readonly SavingCall? _interceptors = session.PostponedInterceptors;
    private Save? _outer;
    private FlowEntry? _inFlow;
    private List<PendingEvent> _carried = [];
    private int _mark = int.MaxValue;
    private bool _isFiring;

    protected ContextSession Session => session;

    protected Execution Execution => execution;

    /// <summary>The events that had waited for this save.</summary>
    protected List<PendingEvent> Carried => _carried;

    /// <summary>The result that an interceptor gave instead of letting EF write.</summary>
    protected int? Suppressed { get; private set; }

    /// <summary>Whether EF has accepted changes that were written in this save's transaction, and so would not write them again.</summary>
    protected bool HasAccepted { get; set; }

    /// <summary>Whether an observer of an entity's event sent a statement that writes.</summary>
    protected bool ObserversWrote { get; private set; }

    /// <summary>Whether the postponed interceptors have run, and what they did is still in the change tracker.</summary>
    protected bool IsIntercepted { get; set; }

    /// <summary>Whether firing the entities' events threw.</summary>
    protected bool FiringFailed => _isFiring;

    /// <summary>Keeps EF from making a savepoint around its writes, until the result is disposed.</summary>
    public static SavepointSwitch WithoutSavepoints(ContextSession session) => new(session.Context.Database);

    public void NoteWrite()
    {
        ObserversWrote |= _isFiring;
        _outer?.NoteWrite();
    }

    /// <summary>Even if it throws, <see cref="Leave"/> must follow.</summary>
    protected void Enter()
    {
        (_outer, session.Save, session.PostponedInterceptors) = (session.Save, this, null);
        _inFlow = FlowContexts.EnterSave(session);
        SettleChanges();
        session.WaitingIfAny?.Check();
    }

    protected void Leave()
    {
        session.Save = _outer;
        _inFlow?.Dispose();
        session.EntityEvents?.GiveBackUnfired();
    }

    /// <summary>Does all that comes before the write.</summary>
    protected async ValueTask GatherAsync(EventTransaction transaction)
    {
        (_mark, _carried, _isFiring, ObserversWrote) = (transaction.Mark(), [], false, false);
        Carry(transaction);
        await FireEntityEventsAsync(transaction).ConfigureAwait(false);
        if (_interceptors is { } interceptors && !IsIntercepted)
        {
            IsIntercepted = true;
            Suppressed = await interceptors(execution.CancellationToken).ConfigureAwait(false) is { HasResult: true } instead ? instead.Result : null;
            session.Tracker.Detect();
            await FireEntityEventsAsync(transaction).ConfigureAwait(false);
        }

        if (session.EntityEvents is not null)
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
            (outer.HasAccepted, outer._mark, outer._carried) = (true, transaction.Mark(), []);
        }
    }

    /// <summary>Lets events wait for the next save.</summary>
    /// <param name="transaction">The transaction that they leave.</param>
    /// <param name="raisedToo">Whether those fired during this save leave as well as those that had waited for it.</param>
    protected void TakeBack(EventTransaction transaction, bool raisedToo)
    {
        var carried = _carried.ToHashSet();
        var taken = transaction.TakeSince(_mark, e => !e.IsUndone && (raisedToo || carried.Contains(e)));
        if (taken.Count == 0)
        {
            return;
        }

        foreach (var raised in taken.Where(e => !carried.Contains(e)))
        {
            Announcement.Of(raised).RaisedIn = transaction.Outcome == TransactionOutcome.Pending ? transaction : null;
        }

        session.Waiting.Restore(taken);
    }

    private void SettleChanges()
    {
        lock (session.Gate)
        {
            session.ChangesIfAny?.OnSaving();
        }
    }

    private void Carry(EventTransaction transaction)
    {
        var waiters = session.WaitingIfAny?.TakeAll() ?? [];
        try
        {
            foreach (var waiter in waiters)
            {
                if (!transaction.TargetFor(waiter.Plan).TryAdd(waiter))
                {
                    throw new System.Transactions.TransactionAbortedException($"Cannot save {session.Registration.Name}: its transaction has been rolled back.");
                }

                _carried.Add(waiter);
            }
        }
        catch
        {
            session.Waiting.Restore(waiters.Skip(_carried.Count));
            throw;
        }
    }

    private async ValueTask FireEntityEventsAsync(EventTransaction transaction)
    {
        if (session.EntityEvents is { } events)
        {
            _isFiring = true;
            await events.FireAsync(transaction, execution).ConfigureAwait(false);
            _isFiring = false;
        }
    }

    internal readonly struct SavepointSwitch : IDisposable
    {
        private readonly DatabaseFacade _database;
        private readonly bool _wasEnabled;

        public SavepointSwitch(DatabaseFacade database) => (_database, _wasEnabled, database.AutoSavepointsEnabled) = (database, database.AutoSavepointsEnabled, false);

        public void Dispose() => _database.AutoSavepointsEnabled = _wasEnabled;
    }
}
