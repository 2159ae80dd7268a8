namespace Phased;

/// <summary>The contexts that take part in one transaction.</summary>
internal sealed class ContextParticipant(EventTransaction transaction, ContextRegistry registry) : ITransactionParticipant
{
    private readonly Lock _gate = new();
    private readonly List<ParticipatingContext> _members = [];
    private readonly WriteLog _writes = new();
    private HashSet<IServiceProvider>? _scopes;
    private string? _leftUnsaved;

    // Whether the latest statement was a save's, and succeeded.
    private bool _lastStatementSucceeded;

    // The thread on which BeforeCompletion began with nothing unsaved, so that all later changes are the observers'.
    private int? _observedOn;

    /// <summary>What a System.Transactions transaction needs besides.</summary>
    public AmbientCommands Ambient =>
        field ?? LazyInitializer.EnsureInitialized(ref field, () => new((AmbientTransaction)transaction, registry));

    /// <summary>
    /// Whether only the commit follows the saves in progress, so that a write which nothing comes after verifies the
    /// transaction.
    /// </summary>
    public bool IsSavingLast { get; private set; }

    /// <summary>Whether saves from now on are those of Phased or of <c>BeforeCompletion</c> observers.</summary>
    public bool IsEnding => (IsSavingLast || transaction.IsCommitting) && transaction.Outcome == TransactionOutcome.Pending;

    /// <summary>Whether a context has sent a statement that writes.</summary>
    public bool HasWrites { get; private set; }

    /// <summary>The save that has begun the transaction writes all that its context has, so only other contexts need a check.</summary>
    public bool IsReadyToCommit => transaction is LocalTransaction && _members is [{ IsCommittedBySave: true }];

    public static ContextParticipant Of(EventTransaction transaction, ContextRegistry registry) =>
        transaction.GetOrEnlist(static (joined, registry) => new ContextParticipant(joined, registry), registry);

    /// <summary>The contexts that can still work in a transaction.</summary>
    public static List<HookedContext> ContextsOf(EventTransaction transaction) =>
        transaction.FindParticipant<ContextParticipant>()?.FindMembers().ConvertAll(m => m.Context) ?? [];

    public void Add(HookedContext context) => MemberOf(context);

    /// <summary>For a transaction that belongs to no context: adds those of a fire's scope, also the ones that it builds later.</summary>
    public void AddScope(IServiceProvider scope)
    {
        ScopeContexts.Find(registry, scope).ForEach(Add);
        lock (_gate)
        {
            _scopes ??= [];
            _scopes.Add(scope);
        }
    }

    /// <summary>Notes the events that had waited for a save which, as asked, left its changes in the change tracker.</summary>
    public void NoteUnaccepted(HookedContext context, List<PendingEvent> events) =>
        (MemberOf(context).Unaccepted ??= []).AddRange(events);

    /// <summary>A context is about to write. Throws if the database would store that outside the transaction.</summary>
    public void OnWriting()
    {
        HasWrites = true;
        transaction.ThrowIfEndedEarly();
    }

    public void OnWritten(HookedContext context, List<Change> changes) => _writes.Add(MemberOf(context), changes);

    /// <summary>A write has failed with no savepoint around it, so any of these changes may be in the database.</summary>
    public void OnPartlyWritten(HookedContext context, IEnumerable<Change> changes) =>
        _writes.AddUncertain(MemberOf(context), changes);

    /// <summary>A statement of a context has failed, which may have ended the transaction. It never throws.</summary>
    public ValueTask OnErrorAsync(HookedContext context, Exception error, Execution execution)
    {
        if (transaction is AmbientTransaction)
        {
            Ambient.OnError(error);
        }

        return transaction.OnStatementFailedAsync(context.DbConnection, error, execution);
    }

    /// <summary>A context is about to send a statement, which may abort the transaction.</summary>
    public void OnCommand() => _lastStatementSucceeded = false;

    /// <summary>A save has written, and only the commit follows.</summary>
    public void OnLastWriteSucceeded() => _lastStatementSucceeded = true;

    /// <summary>The save that began the transaction writes all that its context has, and then commits.</summary>
    public void OnCommittingSave(HookedContext context) => MemberOf(context).IsCommittedBySave = true;

    public int Mark() => _writes.Count;

    public void RollBackTo(int mark) => _writes.RollBackToSavepoint(mark);

    /// <summary>The context is being disposed or pooled, and cannot be asked at the commit.</summary>
    public void OnLeaving(HookedContext context)
    {
        if (transaction is AmbientTransaction { Outcome: TransactionOutcome.Pending } && MemberOf(context).HasUnwritten)
        {
            _leftUnsaved = context.Name;
        }
    }

    public void Check()
    {
        lock (_gate)
        {
            foreach (var member in _members.Where(static m => !m.IsGone))
            {
                member.Context.ChangesIfAny?.Stale.CheckCommit();
            }
        }

        if (!transaction.HasBeforeObservers && IsReadyToCommit)
        {
            return;
        }

        var members = FindMembers();
        if (_leftUnsaved is null)
        {
            UndoDiscarded();
        }

        var events = transaction.Snapshot().Where(static e => e.Plan.Defers && !e.IsUndone)
            .Concat(members.SelectMany(m => m.Context.WaitingIfAny?.RaisedIn(transaction) ?? []));

        // A fire's own transaction promises nothing about data.
        if (transaction is not StandaloneTransaction && events.Any())
        {
            ThrowIfUnsaved(members, events);
        }

        if (events.Any(static e => e.Plan.BeforeCompletion.Length > 0))
        {
            members.ForEach(static m => m.HandToObservers());
            _observedOn = Environment.CurrentManagedThreadId;
        }
    }

    public async ValueTask FlushAsync(Execution execution)
    {
        // Observers have run, and may have sent statements past the contexts.
        _lastStatementSucceeded = false;
        IsSavingLast = true;
        try
        {
            foreach (var member in FindMembers())
            {
                await member.Context.SaveIfNeededAsync(execution).ConfigureAwait(false);
            }
        }
        finally
        {
            IsSavingLast = false;
        }

        UndoDiscarded();
    }

    public ValueTask<bool> SealAsync(Execution execution) => new(Interlocked.Exchange(ref _lastStatementSucceeded, false));

    public ValueTask VerifyAsync(Execution execution) =>
        transaction is AmbientTransaction ? Ambient.VerifyAsync(execution) : ValueTask.CompletedTask;

    public void OnNotifying()
    {
        // What the observers left must not reach a later save. A timeout's thread cannot touch a context that they may
        // still be using.
        var discards = transaction.Outcome == TransactionOutcome.RolledBack && _observedOn is { } thread
            && (transaction is not AmbientTransaction || thread == Environment.CurrentManagedThreadId);
        lock (_gate)
        {
            var members = _members.FindAll(static m => !m.IsGone);
            foreach (var member in members.Where(m => discards && m.IsObserved))
            {
                member.TryCleanUp(member.DiscardChanges);
            }

            if (transaction.Outcome == TransactionOutcome.RolledBack)
            {
                _writes.RollBack();
            }

            members.ForEach(Release);
            _writes.Clear();
            _members.Clear();
            _scopes = null;
        }
    }

    private void ThrowIfUnsaved(List<ParticipatingContext> members, IEnumerable<PendingEvent> events)
    {
        if ((_leftUnsaved ?? members.Find(static m => m.HasUnsaved())?.Context.Name) is { } name)
        {
            throw new InvalidOperationException(
                $"The transaction was rolled back: {PendingEvent.NamesOf(events)} would announce a success, but {name} " +
                "has changes that were not saved. Call SaveChanges before the commit, or discard the changes.");
        }
    }

    private void Release(ParticipatingContext member)
    {
        var context = member.Context;
        context.WaitingIfAny?.OnEnded(transaction, member.Unaccepted);
        if (context.ChangesIfAny is { } changes)
        {
            lock (context.Gate)
            {
                changes.OnTransactionEnded();
                if (transaction.Outcome == TransactionOutcome.RolledBack)
                {
                    changes.Stale.Add(transaction.Snapshot());
                }
            }
        }

        if (context.Participant == this)
        {
            context.Participant = null;
        }
    }

    /// <summary>An event does not ride on a commit that holds none of its changes.</summary>
    private void UndoDiscarded()
    {
        _writes.ThrowIfUncertain();
        var undone = new List<PendingEvent>();
        foreach (var pending in transaction.Snapshot())
        {
            if (pending.UndoIfDiscarded() && pending.Plan.Defers)
            {
                undone.Add(pending);
            }
        }

        if (undone.Count > 0)
        {
            registry.Core.Log.ChangesDiscarded(PendingEvent.NamesOf(undone));
        }
    }

    private ParticipatingContext MemberOf(HookedContext context)
    {
        lock (_gate)
        {
            if (_members.FindLast(m => m.Context == context && !m.IsGone) is not { } member)
            {
                _members.RemoveAll(static m => m.IsGone);
                member = new ParticipatingContext(context);
                _members.Add(member);
            }

            context.Participant = this;
            return member;
        }
    }

    private List<ParticipatingContext> FindMembers()
    {
        IServiceProvider[] scopes;
        lock (_gate)
        {
            scopes = [.. _scopes ?? []];
        }

        // Outside the lock, because a scope takes its own to find its contexts.
        foreach (var scope in scopes)
        {
            ScopeContexts.Find(registry, scope).ForEach(Add);
        }

        lock (_gate)
        {
            return _members.FindAll(member => !member.IsGone && TakesPart(member.Context));
        }
    }

    /// <summary>
    /// A context is in a database transaction only while it uses it, and in any other kind unless it has one of its own.
    /// </summary>
    private bool TakesPart(HookedContext context) =>
        context.FindOpen() is { } open ? open == transaction : transaction is not LocalTransaction;
}
