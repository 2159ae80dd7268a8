using System.Collections.Immutable;
using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>
/// The state machine that owns a transaction's events: open, committing, sealed, ended, notified. Each subclass adapts one kind
/// of transaction, and says when that commits or rolls back.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public abstract partial class EventTransaction : IEventTarget, ICurrentTransaction
{
    private readonly EventOptions _options;
    private readonly EventChannel _events = new();
    private ImmutableArray<ITransactionParticipant> _participants = [];
    private object? _id;
    private Exception? _doom;
    private Exception? _failedWork;
    private int _deferring;
    private int _outcome;
    private bool _isNotified;
    private volatile bool _hasFaults;

    private protected EventTransaction(EventOptions options, PhasedLog log)
    {
        _options = options;
        Log = log;
    }

    /// <inheritdoc/>
    public Guid Id => (Guid)LazyInitializer.EnsureInitialized(ref _id, static () => EventEnvelope.NewId());

    /// <inheritdoc/>
    public virtual DbTransaction? DbTransaction => null;

    /// <summary>What has become of it. The first outcome that is recorded stays.</summary>
    public TransactionOutcome Outcome => (TransactionOutcome)Volatile.Read(ref _outcome);

    /// <inheritdoc/>
    public bool IsRollbackOnly => Outcome == TransactionOutcome.RolledBack || FindDoom() is not null;

    /// <summary>Whether an event with <c>BeforeCompletion</c> observers has joined.</summary>
    public bool HasBeforeObservers { get; private set; }

    /// <summary>Whether <c>BeforeCompletion</c> has begun. From then on Phased saves what observers change.</summary>
    public bool IsCommitting { get; private set; }

    private protected PhasedLog Log { get; }

    private protected TransactionOwner? Owner { get; private set; }

    private protected bool HasEvents { get; private set; }

    private protected ImmutableArray<ITransactionParticipant> Participants => _participants;

    /// <summary>Whether committing runs observers or statements.</summary>
    private protected bool HasCommitWork => !_participants.IsEmpty || HasBeforeObservers;

    /// <summary>What left a joined unit of work. It dooms the transaction until a savepoint undoes that work.</summary>
    private protected Exception? FailedWork
    {
        get => Volatile.Read(ref _failedWork);
        set => Volatile.Write(ref _failedWork, value);
    }

    private bool IsReadyToCommit =>
        !HasBeforeObservers && (_doom ?? FailedWork) is null && !_hasFaults && _participants.All(static each => each.IsReadyToCommit);

    /// <summary>Called once, by whoever has just begun the transaction and will end it.</summary>
    public TransactionOwner TakeOwnership() =>
        Owner is null ? Owner = new TransactionOwner(this) : throw new InvalidOperationException($"Cannot own {this}: it already has an owner.");

    /// <summary>What a fire that finds this transaction is added to.</summary>
    /// <exception cref="InvalidOperationException">No event can join it.</exception>
    public virtual IEventTarget TargetFor(Plan plan) => this;

    /// <inheritdoc/>
    public virtual bool TryAdd(PendingEvent pending)
    {
        CountIn(pending);
        pending.Transaction = this;
        pending.Staged?.OnJoining(this);

        // Only ever set here, so that parallel fires cannot clear each other's.
        HasEvents = true;
        if (pending.Plan.BeforeCompletion.Length > 0)
        {
            HasBeforeObservers = true;
        }

        if (!_events.TryWrite(pending))
        {
            CountOut(pending);
            pending.Transaction = null;
            return TurnAway(pending);
        }

        if (pending.Fault is not null)
        {
            NoteFault();
        }

        return true;
    }

    /// <summary>Has an event that never joined hear of its failure together with this transaction's events.</summary>
    public void AddUndone(PendingEvent pending)
    {
        pending.Undo();
        _events.Append(pending);
    }

    /// <inheritdoc/>
    public void SetRollbackOnly() => Doom(new InvalidOperationException("SetRollbackOnly was called."));

    /// <summary>Makes the commit roll back and throw.</summary>
    public void Doom(Exception cause)
    {
        Interlocked.CompareExchange(ref _doom, cause, null);
        WatchCommit();
    }

    /// <summary>Returns the participant of a class, if one has enlisted.</summary>
    public T? FindParticipant<T>()
        where T : class, ITransactionParticipant
    {
        foreach (var participant in _participants)
        {
            if (participant is T found)
            {
                return found;
            }
        }

        return null;
    }

    /// <summary>Returns the one participant of a class, and enlists it if there is none yet.</summary>
    public T GetOrEnlist<T, TState>(Func<EventTransaction, TState, T> create, TState state)
        where T : class, ITransactionParticipant
    {
        while (true)
        {
            var known = _participants;
            if (FindParticipant<T>() is { } enlisted)
            {
                return enlisted;
            }

            var created = create(this, state);
            if (ImmutableInterlocked.InterlockedCompareExchange(ref _participants, known.Add(created), known) == known)
            {
                return created;
            }
        }
    }

    /// <summary>All events so far, undone ones too, in the order in which they joined.</summary>
    public PendingEvent[] Snapshot() => _events.Snapshot();

    /// <summary>Returns the position of the next event.</summary>
    public int Mark() => _events.Mark();

    /// <summary>The events that have joined since a <see cref="Mark"/>.</summary>
    public List<PendingEvent> Since(int mark) => _events.Since(mark);

    /// <summary>Lets events leave, for a save that failed and may be tried again.</summary>
    public List<PendingEvent> TakeSince(int mark, Predicate<PendingEvent> match)
    {
        var taken = _events.TakeSince(mark, match);
        foreach (var pending in taken)
        {
            CountOut(pending);
            pending.Transaction = null;
        }

        return taken;
    }

    /// <summary>Throws if the database is known to have ended the transaction, and so would store further work on its own.</summary>
    public virtual void ThrowIfEndedEarly()
    {
    }

    /// <summary>A statement has failed, which on some databases ends the transaction. It never throws.</summary>
    public virtual ValueTask OnStatementFailedAsync(DbConnection connection, Exception error, Execution execution) => ValueTask.CompletedTask;

    /// <summary>Dooms the transaction until it is rolled back to a savepoint from before the work.</summary>
    internal void OnWorkFailed(Exception cause)
    {
        Interlocked.CompareExchange(ref _failedWork, cause, null);
        WatchCommit();
    }

    internal void NoteFault() => _hasFaults = true;

    /// <summary>Does all that comes before the commit, and seals the transaction. If it throws, the caller must roll back.</summary>
    /// <returns>Whether a participant has just proved that the database has not aborted the transaction.</returns>
    internal async ValueTask<bool> PrepareAsync(Execution execution)
    {
        ThrowIfDoomed();
        foreach (var participant in _participants)
        {
            participant.Check();
        }

        IsCommitting = true;
        if (HasBeforeObservers)
        {
            await CheckDatabaseAsync(execution).ConfigureAwait(false);
        }

        await RunBeforeCompletionAsync(execution).ConfigureAwait(false);
        _events.Seal();

        // For events of parallel tasks that raced with the seal.
        await RunBeforeCompletionAsync(execution).ConfigureAwait(false);
        ThrowIfDoomed();
        await CheckDatabaseAsync(execution).ConfigureAwait(false);

        var isProved = false;
        foreach (var participant in _participants)
        {
            isProved |= await participant.SealAsync(execution).ConfigureAwait(false);
        }

        foreach (var participant in _participants)
        {
            await participant.VerifyAsync(execution).ConfigureAwait(false);
        }

        return isProved;
    }

    internal ValueTask DisownAsync(Execution execution)
    {
        Owner = null;
        return NotifyAsync(execution);
    }

    /// <summary>Makes sure that <see cref="PrepareAsync"/> comes before the commit, even if no event joins.</summary>
    internal virtual void WatchCommit()
    {
    }

    /// <summary>Throws if the database has ended the transaction by itself, so that what follows would be stored on its own.</summary>
    private protected virtual ValueTask CheckDatabaseAsync(Execution execution) => ValueTask.CompletedTask;

    /// <summary>Answers an event that comes after the seal. One that only listeners would have heard must not make its fire fail.</summary>
    private protected bool TurnAway(PendingEvent pending)
    {
        if (Outcome == TransactionOutcome.RolledBack)
        {
            return false;
        }

        var refusal = TransactionErrors.TooLate(pending.Plan);
        if (pending.Plan.Defers || pending.Fault is not null || pending.IsEntityEvent)
        {
            throw refusal;
        }

        Log.ListenersSkipped(pending.Plan.Name, refusal);
        return true;
    }

    /// <summary>Seals a transaction that has nothing to do before its commit. If it returns false, call <see cref="PrepareAsync"/>.</summary>
    private protected bool TryPrepareAtOnce()
    {
        if (!IsReadyToCommit)
        {
            return false;
        }

        _events.Seal();

        // Again, for events of parallel tasks that raced with the seal.
        return IsReadyToCommit;
    }

    /// <summary>Takes events again after a commit that did not end the transaction.</summary>
    private protected void Unseal()
    {
        IsCommitting = false;
        _events.Unseal(this);
    }

    /// <summary>Records the outcome, unless there already is one.</summary>
    private protected void End(TransactionOutcome outcome)
    {
        if (Interlocked.CompareExchange(ref _outcome, (int)outcome, (int)TransactionOutcome.Pending) != (int)TransactionOutcome.Pending)
        {
            return;
        }

        _events.Seal();
        foreach (var participant in _participants)
        {
            participant.OnCompleted(outcome);
        }
    }

    /// <summary>Runs the after-phases, once, if the transaction has ended and no owner will do that. It never throws.</summary>
    private protected async ValueTask NotifyAsync(Execution execution)
    {
        if (Owner is not null || Outcome == TransactionOutcome.Pending || Interlocked.Exchange(ref _isNotified, true))
        {
            return;
        }

        try
        {
            var events = Release();
            if (Outcome == TransactionOutcome.InDoubt && events.Count > 0)
            {
                Log.InDoubt(PendingEvent.NamesOf(events));
            }

            foreach (var pending in events)
            {
                var outcome = pending.IsUndone ? TransactionOutcome.RolledBack : Outcome;
                await pending.Phases.RunAfterAsync(pending, outcome, execution).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            Log.AfterPhasesFailed(exception);
        }
    }

    /// <summary>An event that is here only for a listener would be fired without one, so it is not counted.</summary>
    private void CountIn(PendingEvent pending)
    {
        if (pending.Plan.Defers && Interlocked.Increment(ref _deferring) > _options.MaxEventsPerTransaction)
        {
            CountOut(pending);
            var refusal = TransactionErrors.TooManyEvents(pending, Snapshot(), _options.MaxEventsPerTransaction);
            Doom(refusal);
            throw refusal;
        }
    }

    private void CountOut(PendingEvent pending)
    {
        if (pending.Plan.Defers)
        {
            Interlocked.Decrement(ref _deferring);
        }
    }

    /// <summary>Observers and saves may fire, so it goes round until a round adds nothing.</summary>
    private async ValueTask RunBeforeCompletionAsync(Execution execution)
    {
        var isUnsaved = false;
        var flushes = 0;
        while (HasBeforeObservers)
        {
            if (_events.TakeUnprepared() is { } batch)
            {
                foreach (var pending in batch.Where(static e => !e.IsUndone))
                {
                    isUnsaved = true;
                    await pending.Phases.RunBeforeCompletionAsync(pending, execution);
                    ThrowIfDoomed();
                }

                continue;
            }

            if (!isUnsaved)
            {
                return;
            }

            // What a save fires is in no observer's chain, so the rounds are counted instead.
            if (++flushes > _options.MaxChainDepth)
            {
                throw TransactionErrors.Endless(Snapshot().Where(static e => e.Plan.BeforeCompletion.Length > 0), _options.MaxChainDepth);
            }

            isUnsaved = false;
            foreach (var participant in _participants)
            {
                await participant.FlushAsync(execution);
            }
        }
    }

    /// <summary>Hands over the events of an ended transaction, in the order in which their fires began, and forgets them.</summary>
    private List<PendingEvent> Release()
    {
        foreach (var participant in ImmutableInterlocked.InterlockedExchange(ref _participants, []))
        {
            participant.OnNotifying();
        }

        var events = _events.TakeAllInOrderOfFiring();
        if (Outcome == TransactionOutcome.RolledBack)
        {
            events.ForEach(static e => e.Undo());
        }

        return events;
    }

    private InvalidOperationException? FindDoom()
    {
        if ((_doom ?? FailedWork) is { } cause)
        {
            return new InvalidOperationException($"The transaction was doomed, and has been rolled back: {cause.Message}", cause);
        }

        var faulted = _hasFaults ? Array.Find(Snapshot(), static e => e.Fault is not null && !e.IsUndone) : null;
        return faulted?.Veto(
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
