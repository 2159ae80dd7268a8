using System.Data.Common;
using System.Threading.Channels;

namespace Phased;

/// <summary>
/// The state machine that owns a transaction's events: open, then sealed by <see cref="PrepareAsync"/>, then ended with
/// an outcome. Subclasses only tell it when their kind of transaction commits or rolls back.
/// </summary>
internal abstract class EventTransaction(Bus bus) : IEventTarget, ICurrentTransaction
{
    // Parallel tasks write to the channel. The thread that commits or rolls back moves its events to the list, under
    // the lock; so may a timer, when the transaction times out.
    private readonly List<PendingEvent> _events = [];
    private Channel<PendingEvent>? _channel;
    private ITransactionParticipant[] _participants = [];
    private object? _id;
    private Exception? _doom;
    private int _count;
    private int _prepared;
    private int _outcome;
    private int _notified;
    private volatile bool _isSealed;
    private volatile bool _hasFaults;

    public Bus Bus => bus;

    public Guid Id => (Guid)LazyInitializer.EnsureInitialized(ref _id, static () => Baggage.NewId());

    public virtual DbTransaction? DbTransaction => null;

    public TransactionOutcome Outcome => (TransactionOutcome)Volatile.Read(ref _outcome);

    public bool IsRollbackOnly => Outcome == TransactionOutcome.RolledBack || FindDoom() is not null;

    public bool HasEvents => Volatile.Read(ref _count) > 0;

    /// <summary>Whether committing runs observers or statements.</summary>
    public bool HasCommitWork => _participants.Length > 0 || HasBeforeObservers || HasDurable;

    public bool HasBeforeObservers { get; private set; }

    /// <summary>Set by an owner that has more to do after the commit, and calls <see cref="NotifyAsync"/> itself.</summary>
    public bool HoldsAfterPhases { get; set; }

    /// <summary>Set by whatever sent the latest statement and saw it succeed, which proves that the transaction is sound.</summary>
    public bool IsVerified { get; set; }

    private bool HasDurable { get; set; }

    /// <summary>What a fire that finds this transaction is added to.</summary>
    /// <exception cref="InvalidOperationException">No event can join it.</exception>
    public virtual IEventTarget TargetFor(Plan plan) => this;

    public virtual bool TryAdd(PendingEvent pending)
    {
        if (Interlocked.Increment(ref _count) > bus.Options.MaxEventsPerTransaction)
        {
            Interlocked.Decrement(ref _count);
            var refusal = TooManyEvents(pending, Snapshot());
            Doom(refusal);
            throw refusal;
        }

        pending.Transaction = this;
        _hasFaults = _hasFaults || pending.Fault is not null;
        HasBeforeObservers = HasBeforeObservers || pending.Plan.BeforeCompletion.Length > 0;
        HasDurable = HasDurable || pending.Durable is not null;
        if (OpenChannel().Writer.TryWrite(pending))
        {
            return true;
        }

        Interlocked.Decrement(ref _count);
        return Outcome == TransactionOutcome.RolledBack ? false : throw TooLate(pending.Plan.Name);
    }

    public static InvalidOperationException TooManyEvents(PendingEvent pending, IEnumerable<PendingEvent> waiting) => new(
        $"Cannot fire {pending.Plan.Name}: too many events are waiting in one transaction " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxEventsPerTransaction)} is {pending.Plan.Bus.Options.MaxEventsPerTransaction}). " +
        $"They are {NamesOf(waiting)}. Commit in smaller batches, or raise the limit.");

    public static InvalidOperationException TooLate(string eventName) =>
        new($"Cannot fire {eventName}: its transaction is committing or has committed. Fire it before the commit, or in a new transaction.");

    public static string NamesOf(IEnumerable<PendingEvent> events) => TypeNames.Of(events.Select(e => e.Plan.EventType));

    public void SetRollbackOnly() => Doom(new InvalidOperationException("SetRollbackOnly was called."));

    /// <summary>Makes the commit throw. Unlike an event's fault, no savepoint takes this back.</summary>
    public void Doom(Exception cause) => Interlocked.CompareExchange(ref _doom, cause, null);

    public void NoteFault() => _hasFaults = true;

    /// <summary>Returns the participant of a type, adding it first if there is none.</summary>
    public T Participant<T>(Func<EventTransaction, T> create)
        where T : class, ITransactionParticipant
    {
        lock (_events)
        {
            if (Array.Find(_participants, static p => p is T) is not T participant)
            {
                _participants = [.. _participants, participant = create(this)];
            }

            return participant;
        }
    }

    /// <summary>All events so far, undone ones too, in the order in which they joined.</summary>
    public PendingEvent[] Snapshot()
    {
        lock (_events)
        {
            return [.. Drain()];
        }
    }

    /// <summary>Returns the position to give to <see cref="UndoSince"/>.</summary>
    public int Mark()
    {
        lock (_events)
        {
            return Drain().Count;
        }
    }

    public void UndoSince(int mark)
    {
        lock (_events)
        {
            for (var i = Drain().Count - 1; i >= mark; i--)
            {
                _events[i].IsUndone = true;
            }
        }
    }

    /// <summary>Does all that comes before the commit, and seals the transaction. If it throws, the caller must roll back.</summary>
    public async ValueTask PrepareAsync(bool async, CancellationToken cancellationToken)
    {
        ThrowIfDoomed();
        var participates = _participants.Length > 0 && HasEvents && Array.Exists(Snapshot(), static e => !e.IsUndone);
        foreach (var participant in participates ? _participants : [])
        {
            participant.Check();
        }

        // Observers and saves may fire, so go round until a round adds nothing. One more catches what raced with the seal.
        for (var isLast = false; ;)
        {
            var observed = false;
            while (TakeUnprepared() is { } batch)
            {
                foreach (var pending in batch.Where(static e => !e.IsUndone))
                {
                    (observed, IsVerified) = (true, false);
                    await bus.Phases.RunInsideAsync(pending, pending.Plan.BeforeCompletion, async, cancellationToken);
                    ThrowIfDoomed();
                }
            }

            if (observed)
            {
                foreach (var participant in _participants)
                {
                    await participant.SaveAsync(async, cancellationToken).ConfigureAwait(false);
                }
            }
            else if (isLast)
            {
                break;
            }
            else
            {
                isLast = true;
                Seal();
            }
        }

        ThrowIfDoomed();
        if (HasDurable)
        {
            await bus.Durable!.WriteAsync(this, async, cancellationToken).ConfigureAwait(false);
        }

        foreach (var participant in participates ? _participants : [])
        {
            await participant.VerifyAsync(async, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>Records the outcome, unless there already is one, and runs the after-phases unless the owner holds them.</summary>
    public ValueTask CompleteAsync(TransactionOutcome outcome, bool async) =>
        End(outcome) && !HoldsAfterPhases ? NotifyAsync(async) : ValueTask.CompletedTask;

    /// <summary>Runs the after-phases, once, if the transaction has ended. It never throws.</summary>
    public async ValueTask NotifyAsync(bool async, CancellationToken stopWaiting = default)
    {
        if (Outcome == TransactionOutcome.Pending || Interlocked.Exchange(ref _notified, 1) == 1)
        {
            return;
        }

        try
        {
            var events = Release();
            if (Outcome == TransactionOutcome.InDoubt && events.Length > 0)
            {
                bus.Failures.TryLog(log => log.InDoubt(NamesOf(events)));
            }

            foreach (var e in events)
            {
                var outcome = e.IsUndone ? TransactionOutcome.RolledBack : Outcome;
                if (outcome == TransactionOutcome.RolledBack)
                {
                    e.OnFailure?.Invoke();
                }

                await bus.Phases.RunAfterAsync(e.Source, e.Plan, e.Occurrence, outcome, e.Chain, async, stopWaiting).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            bus.Failures.TryLog(log => log.AfterPhasesFailed(exception));
        }
    }

    /// <summary>Hands over the events of an ended transaction, in the order in which their fires began, and forgets them.</summary>
    public PendingEvent[] Release()
    {
        var strays = _participants.Length == 0 ? [] : _participants.SelectMany(p => p.OnEnded()).ToArray();
        lock (_events)
        {
            PendingEvent[] events = [.. Drain(), .. strays];
            _events.Clear();
            _participants = [];
            for (var i = 1; i < events.Length; i++)
            {
                if (events[i].FiredAt < events[i - 1].FiredAt)
                {
                    return [.. events.OrderBy(e => e.FiredAt)];
                }
            }

            return events;
        }
    }

    /// <summary>Returns true for the call that decided the outcome.</summary>
    protected bool End(TransactionOutcome outcome)
    {
        if (Interlocked.CompareExchange(ref _outcome, (int)outcome, (int)TransactionOutcome.Pending) != (int)TransactionOutcome.Pending)
        {
            return false;
        }

        Seal();
        if (HasDurable)
        {
            bus.Durable!.OnEnded(this);
        }

        return true;
    }

    /// <summary>Takes events again after a commit that did not end the transaction.</summary>
    protected void Unseal()
    {
        lock (_events)
        {
            Drain();
            (_channel, _isSealed, IsVerified) = (null, Outcome != TransactionOutcome.Pending, false);
        }
    }

    private void Seal()
    {
        lock (_events)
        {
            if (!_isSealed)
            {
                _isSealed = true;
                _channel?.Writer.TryComplete();
            }
        }
    }

    // Made at the first event, because most transactions have none.
    private Channel<PendingEvent> OpenChannel()
    {
        if (Volatile.Read(ref _channel) is { } open)
        {
            return open;
        }

        lock (_events)
        {
            var channel = _channel ?? Channel.CreateBounded<PendingEvent>(bus.Options.MaxEventsPerTransaction);
            if (_isSealed)
            {
                channel.Writer.TryComplete();
            }

            return _channel = channel;
        }
    }

    private List<PendingEvent> Drain()
    {
        while (_channel is not null && _channel.Reader.TryRead(out var pending))
        {
            _events.Add(pending);
        }

        return _events;
    }

    private PendingEvent[]? TakeUnprepared()
    {
        if (!HasBeforeObservers)
        {
            return null;
        }

        lock (_events)
        {
            var from = _prepared;
            _prepared = Drain().Count;
            return from >= _prepared ? null : [.. _events.Skip(from).Where(e => e.Plan.BeforeCompletion.Length > 0).OrderBy(e => e.FiredAt)];
        }
    }

    private InvalidOperationException? FindDoom()
    {
        if (_doom is { } cause)
        {
            return new InvalidOperationException($"The transaction was doomed, and has been rolled back: {cause.Message}", cause);
        }

        // Cleared first, so that a fault that a savepoint undid is not searched for again.
        if (!_hasFaults)
        {
            return null;
        }

        _hasFaults = false;
        var faulted = Array.Find(Snapshot(), static e => e.Fault is not null && !e.IsUndone);
        _hasFaults = _hasFaults || faulted is not null;
        return faulted?.Veto("the transaction was doomed, and has been rolled back. To go on after such a failure, roll back to a savepoint made before the fire.");
    }

    private void ThrowIfDoomed()
    {
        if (FindDoom() is { } doom)
        {
            throw doom;
        }
    }
}
