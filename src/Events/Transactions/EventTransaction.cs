using System.Data.Common;

namespace Phased;

/// <summary>
/// The state machine that owns a transaction's events: open, then sealed by <see cref="PrepareAsync"/>, then ended with
/// an outcome. Subclasses only tell it when their kind of transaction commits or rolls back.
/// </summary>
internal abstract class EventTransaction(Bus bus) : IEventTarget, ICurrentTransaction
{
    private readonly EventChannel _events = new();
    private ITransactionParticipant? _participant;
    private object? _id;
    private Exception? _doom;
    private Exception? _failedWork;
    private int _deferring;
    private int _outcome;
    private int _notified;
    private volatile bool _hasFaults;

    public Bus Bus => bus;

    public Guid Id => (Guid)LazyInitializer.EnsureInitialized(ref _id, static () => Baggage.NewId());

    public virtual DbTransaction? DbTransaction => null;

    public TransactionOutcome Outcome => (TransactionOutcome)Volatile.Read(ref _outcome);

    public bool IsRollbackOnly => Outcome == TransactionOutcome.RolledBack || FindDoom() is not null;

    /// <summary>Whether any event has joined.</summary>
    public bool HasEvents { get; private set; }

    /// <summary>The contexts that take part, if any do.</summary>
    public ITransactionParticipant? Participant => _participant;

    /// <summary>Whether committing runs observers or statements.</summary>
    public bool HasCommitWork => _participant is not null || HasBeforeObservers || HasDurable;

    public bool HasBeforeObservers { get; private set; }

    /// <summary>Whether <c>BeforeCompletion</c> has begun. From then on Phased saves what observers change.</summary>
    public bool IsCommitting { get; private set; }

    /// <summary>Set by an owner that has more to do after the commit, and calls <see cref="NotifyAsync"/> itself.</summary>
    public bool HoldsAfterPhases { get; set; }

    /// <summary>Set by whatever sent the latest statement and saw it succeed, which proves that the transaction is sound.</summary>
    public bool IsVerified { get; set; }

    /// <summary>What left a joined unit of work. It dooms the transaction until a savepoint undoes that work.</summary>
    protected Exception? FailedWork { get => Volatile.Read(ref _failedWork); set => Volatile.Write(ref _failedWork, value); }

    private bool HasDurable { get; set; }

    /// <summary>What a fire that finds this transaction is added to.</summary>
    /// <exception cref="InvalidOperationException">No event can join it.</exception>
    public virtual IEventTarget TargetFor(Plan plan) => this;

    public virtual bool TryAdd(PendingEvent pending)
    {
        // An event that is here only for a listener would be fired without one, so nothing refuses it.
        if (pending.Plan.Defers && Interlocked.Increment(ref _deferring) > bus.Options.MaxEventsPerTransaction)
        {
            Interlocked.Decrement(ref _deferring);
            var refusal = Refusals.TooManyEvents(pending, Snapshot());
            Doom(refusal);
            throw refusal;
        }

        // Only ever set here, so that parallel fires cannot clear each other's.
        (pending.Transaction, HasEvents) = (this, true);
        if (pending.Plan.BeforeCompletion.Length > 0)
        {
            HasBeforeObservers = true;
        }

        if (pending.Durable is not null)
        {
            HasDurable = true;
        }

        if (_events.TryWrite(pending))
        {
            if (pending.Fault is not null)
            {
                NoteFault();
            }

            return true;
        }

        Interlocked.Add(ref _deferring, pending.Plan.Defers ? -1 : 0);
        return Outcome != TransactionOutcome.RolledBack && Refusals.TooLate(pending);
    }

    public void SetRollbackOnly() => Doom(new InvalidOperationException("SetRollbackOnly was called."));

    /// <summary>Makes the commit throw. Only if the cause is failed work does a rollback to an earlier savepoint take that back.</summary>
    public virtual void Doom(Exception cause, bool isFailedWork = false) => Interlocked.CompareExchange(ref isFailedWork ? ref _failedWork : ref _doom, cause, null);

    public void NoteFault() => _hasFaults = true;

    /// <summary>Returns the participant, which is the given one unless there already is one.</summary>
    public ITransactionParticipant Admit(ITransactionParticipant participant) => Interlocked.CompareExchange(ref _participant, participant, null) ?? participant;

    /// <inheritdoc cref="EventChannel.Snapshot"/>
    public PendingEvent[] Snapshot() => _events.Snapshot();

    /// <inheritdoc cref="EventChannel.Mark"/>
    public int Mark() => _events.Mark();

    public List<PendingEvent> Since(int mark) => _events.Since(mark);

    /// <summary>Lets events leave, for a save that failed and may be tried again.</summary>
    public List<PendingEvent> TakeSince(int mark, Predicate<PendingEvent> match)
    {
        var taken = _events.TakeSince(mark, match);
        Interlocked.Add(ref _deferring, -taken.Count(static e => e.Plan.Defers));
        return taken;
    }

    /// <summary>Does all that comes before the commit, and seals the transaction. If it throws, the caller must roll back.</summary>
    public async ValueTask PrepareAsync(bool async, CancellationToken cancellationToken)
    {
        ThrowIfDoomed();
        _participant?.Check();
        IsCommitting = true;
        if (HasBeforeObservers)
        {
            await CheckDatabaseAsync(async).ConfigureAwait(false);
        }

        await RunBeforeCompletionAsync(async, cancellationToken).ConfigureAwait(false);
        _events.Seal();

        // For events of parallel tasks that raced with the seal.
        await RunBeforeCompletionAsync(async, cancellationToken).ConfigureAwait(false);
        ThrowIfDoomed();
        await CheckDatabaseAsync(async).ConfigureAwait(false);
        if (HasDurable)
        {
            await bus.Durable!.WriteAsync(this, async, cancellationToken).ConfigureAwait(false);
        }

        if (_participant is not null)
        {
            await _participant.VerifyAsync(async, cancellationToken).ConfigureAwait(false);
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
            if (Outcome == TransactionOutcome.InDoubt && events.Count > 0)
            {
                bus.Failures.TryLog(log => log.InDoubt(Refusals.NamesOf(events)));
            }

            foreach (var e in events)
            {
                var outcome = e.IsUndone ? TransactionOutcome.RolledBack : Outcome;
                await bus.Phases.RunAfterAsync(e.Source, e.Plan, e.Occurrence, outcome, e.Chain, async, stopWaiting).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            bus.Failures.TryLog(log => log.AfterPhasesFailed(exception));
        }
    }

    /// <summary>Throws if the database has ended the transaction by itself, so that what follows would be stored on its own.</summary>
    protected virtual ValueTask CheckDatabaseAsync(bool async) => ValueTask.CompletedTask;

    /// <summary>Returns true for the call that decided the outcome.</summary>
    protected bool End(TransactionOutcome outcome)
    {
        if (Interlocked.CompareExchange(ref _outcome, (int)outcome, (int)TransactionOutcome.Pending) != (int)TransactionOutcome.Pending)
        {
            return false;
        }

        _events.Seal();
        if (HasDurable)
        {
            bus.Durable!.OnEnded(this);
        }

        return true;
    }

    /// <summary>Seals a transaction that has nothing to do before its commit. If it returns false, call <see cref="PrepareAsync"/>.</summary>
    protected bool TryPrepareAtOnce()
    {
        bool IsIdle() => !HasCommitWork && (_doom ?? FailedWork) is null && !_hasFaults;
        if (!IsIdle())
        {
            return false;
        }

        IsCommitting = true;
        _events.Seal();

        // Again, for events of parallel tasks that raced with the seal.
        return IsIdle();
    }

    /// <summary>Takes events again after a commit that did not end the transaction.</summary>
    protected void Unseal()
    {
        (IsVerified, IsCommitting) = (false, false);
        _events.Unseal(this);
    }

    /// <summary>Observers and saves may fire, so it goes round until a round adds nothing.</summary>
    private async ValueTask RunBeforeCompletionAsync(bool async, CancellationToken cancellationToken)
    {
        for (var (isUnsaved, saves) = (false, 0); HasBeforeObservers;)
        {
            if (_events.TakeUnprepared() is { } batch)
            {
                foreach (var pending in batch.Where(static e => !e.IsUndone))
                {
                    (isUnsaved, IsVerified) = (true, false);
                    await bus.Phases.RunInsideAsync(pending, pending.Plan.BeforeCompletion, async, cancellationToken);
                    ThrowIfDoomed();
                }
            }
            else if (isUnsaved && _participant is not null)
            {
                // What a save fires is in no observer's chain, so the rounds are counted instead.
                if (++saves > bus.Options.MaxChainDepth)
                {
                    throw Refusals.Endless(bus, Snapshot().Where(static e => e.Plan.BeforeCompletion.Length > 0));
                }

                isUnsaved = false;
                await _participant.SaveAsync(async, cancellationToken);
            }
            else
            {
                return;
            }
        }
    }

    /// <summary>Hands over the events of an ended transaction, in the order in which their fires began, and forgets them.</summary>
    private List<PendingEvent> Release()
    {
        var events = _events.TakeAll();
        Interlocked.Exchange(ref _participant, null)?.OnEnded(events);
        var isSorted = true;
        for (var i = 0; i < events.Count; i++)
        {
            isSorted &= i == 0 || events[i - 1].FiredAt <= events[i].FiredAt;
            if (Outcome == TransactionOutcome.RolledBack)
            {
                events[i].Undo();
            }
        }

        return isSorted ? events : [.. events.OrderBy(e => e.FiredAt)];
    }

    private InvalidOperationException? FindDoom()
    {
        if ((_doom ?? FailedWork) is { } cause)
        {
            return new InvalidOperationException($"The transaction was doomed, and has been rolled back: {cause.Message}", cause);
        }

        return !_hasFaults ? null : Array.Find(Snapshot(), static e => e.Fault is not null && !e.IsUndone)?.Veto(
            "the transaction was doomed, and has been rolled back. To go on after such a failure, roll back to a savepoint made before the fire.");
    }

    private void ThrowIfDoomed()
    {
        if (FindDoom() is { } doom)
        {
            throw doom;
        }
    }
}
