namespace Phased;

/// <summary>The contexts that take part in one transaction.</summary>
internal sealed class Enrolment(EventTransaction transaction, ContextRegistry registry) : ITransactionParticipant
{
    private readonly Lock _gate = new();
    private readonly List<EnrolledContext> _members = [];
    private readonly WriteLog _writes = new();
    private HashSet<IServiceProvider>? _scopes;
    private string? _leftUnsaved;

    // Whether the latest statement was a save's, and succeeded.
    private bool _isProvedSound;

    // The thread on which BeforeCompletion began with nothing unsaved, so that all later changes are the observers'.
    private int? _observedOn;

    /// <summary>What a System.Transactions transaction needs besides.</summary>
    public AmbientCommands Ambient => LazyInitializer.EnsureInitialized(ref field, () => new AmbientCommands((AmbientTransaction)transaction));

    /// <summary>Whether only the commit follows the saves in progress, so that a write which nothing comes after verifies the transaction.</summary>
    public bool IsSavingLast { get; private set; }

    /// <summary>Whether saves from now on are those of Phased or of <c>BeforeCompletion</c> observers.</summary>
    public bool IsEnding => (IsSavingLast || transaction.IsCommitting) && transaction.Outcome == TransactionOutcome.Pending;

    /// <summary>Whether a context has sent a statement that writes.</summary>
    public bool HasWrites { get; private set; }

    public static Enrolment Of(EventTransaction transaction, ContextRegistry registry) =>
        transaction.GetOrEnlist(static (joined, registry) => new Enrolment(joined, registry), registry);

    /// <summary>The contexts that can still work in a transaction.</summary>
    public static List<ContextSession> SessionsOf(EventTransaction transaction) =>
        transaction.FindParticipant<Enrolment>()?.Live().ConvertAll(m => m.Session) ?? [];

    public void Add(ContextSession session) => MemberOf(session);

    /// <summary>Adds the contexts of a fire in a transaction that belongs to no context, and those that its scope builds later.</summary>
    public void AddFirer(IServiceProvider? scope, List<ContextSession> sessions)
    {
        sessions.ForEach(Add);
        lock (_gate)
        {
            _ = scope is not null && (_scopes ??= []).Add(scope);
        }
    }

    /// <summary>Notes the events that had waited for a save which, as asked, left its changes in the change tracker.</summary>
    public void NoteUnaccepted(ContextSession session, List<PendingEvent> events) => (MemberOf(session).Unaccepted ??= []).AddRange(events);

    /// <summary>A context is about to write. Throws if the database would store that outside the transaction.</summary>
    public void OnWriting()
    {
        HasWrites = true;
        transaction.ThrowIfEndedEarly();
    }

    public void OnWritten(ContextSession session, List<Change> changes) => _writes.Add(MemberOf(session), changes);

    /// <summary>A write has failed with no savepoint around it, so any of these changes may be in the database.</summary>
    public void OnPartlyWritten(ContextSession session, IEnumerable<Change> changes) => _writes.AddUncertain(MemberOf(session), changes);

    /// <summary>A statement of a context has failed, which may have ended the transaction. It never throws.</summary>
    public ValueTask OnErrorAsync(ContextSession session, Exception error, Execution execution)
    {
        if (transaction is AmbientTransaction)
        {
            Ambient.OnError(error);
        }

        return transaction.OnStatementFailedAsync(session.Connection.DbConnection, error, execution);
    }

    /// <summary>A context is about to send a statement, which may abort the transaction.</summary>
    public void OnCommand() => _isProvedSound = false;

    /// <summary>A save has written, and only the commit follows.</summary>
    public void OnLastWriteSucceeded() => _isProvedSound = true;

    public int Mark() => _writes.Count;

    public void RollBackTo(int mark) => _writes.RollBackToSavepoint(mark);

    /// <summary>The context is being disposed or pooled, and cannot be asked at the commit.</summary>
    public void OnLeaving(ContextSession session)
    {
        if (transaction is AmbientTransaction { Outcome: TransactionOutcome.Pending } && MemberOf(session).HasUnwritten)
        {
            _leftUnsaved = session.Registration.Name;
        }
    }

    public void Check()
    {
        lock (_gate)
        {
            _members.FindAll(static m => !m.IsGone).ForEach(static m => m.Session.ChangesIfAny?.Stale.CheckCommit());
        }

        // A bare save has just written everything.
        if (!transaction.HasBeforeObservers && transaction is LocalTransaction && _members is [{ Session.Save: BareSave }])
        {
            return;
        }

        var members = Live();
        if (_leftUnsaved is null)
        {
            UndoDiscarded();
        }

        var events = transaction.Snapshot().Where(static e => e.Plan.Defers && !e.IsUndone)
            .Concat(members.SelectMany(m => m.Session.WaitingIfAny?.RaisedIn(transaction) ?? []));

        // A fire's own transaction promises nothing about data.
        if (transaction is not StandaloneTransaction && events.Any() && (_leftUnsaved ?? members.Find(static m => m.HasUnsaved())?.Session.Registration.Name) is { } context)
        {
            throw new InvalidOperationException(
                $"The transaction was rolled back: {PendingEvent.NamesOf(events)} would announce a success, but {context} has changes that were not saved. " +
                "Call SaveChanges before the commit, or discard the changes.");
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
        _isProvedSound = false;
        IsSavingLast = true;
        try
        {
            foreach (var member in Live().Where(static m => m.Session.Tracker.NeedsSave()))
            {
                await member.Session.SaveChangesAsync(execution).ConfigureAwait(false);
            }
        }
        finally
        {
            IsSavingLast = false;
        }

        UndoDiscarded();
    }

    public ValueTask<bool> SealAsync(Execution execution) => new(Interlocked.Exchange(ref _isProvedSound, false));

    public ValueTask VerifyAsync(Execution execution) =>
        transaction is AmbientTransaction ? Ambient.VerifyAsync(execution) : ValueTask.CompletedTask;

    public void OnNotifying()
    {
        // What the observers left must not reach a later save. A timeout's thread cannot touch a context that they may still be using.
        var discards = transaction.Outcome == TransactionOutcome.RolledBack && _observedOn is { } thread
            && (transaction is not AmbientTransaction || thread == Environment.CurrentManagedThreadId);
        lock (_gate)
        {
            var members = _members.FindAll(static m => !m.IsGone);
            foreach (var member in members.Where(m => discards && m.IsObserved))
            {
                member.Session.TryTidy(member.DiscardChanges);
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

    private void Release(EnrolledContext member)
    {
        var session = member.Session;
        session.WaitingIfAny?.OnEnded(transaction, member.Unaccepted);
        if (session.ChangesIfAny is { } changes)
        {
            lock (session.Gate)
            {
                changes.OnTransactionEnded();
                if (transaction.Outcome == TransactionOutcome.RolledBack)
                {
                    changes.Stale.Add(transaction.Snapshot());
                }
            }
        }

        if (session.Enrolment == this)
        {
            session.Enrolment = null;
        }
    }

    /// <summary>An event does not ride on a commit that holds none of its changes.</summary>
    private void UndoDiscarded()
    {
        _writes.ThrowIfUncertain();
        var undone = Array.FindAll(transaction.Snapshot(), static e => e.UndoIfDiscarded()).Where(static e => e.Plan.Defers).ToList();
        if (undone.Count > 0)
        {
            registry.Core.Log.ChangesDiscarded(PendingEvent.NamesOf(undone));
        }
    }

    private EnrolledContext MemberOf(ContextSession session)
    {
        lock (_gate)
        {
            if (_members.FindLast(m => m.Session == session && !m.IsGone) is not { } member)
            {
                _members.RemoveAll(static m => m.IsGone);
                _members.Add(member = new EnrolledContext(session));
            }

            session.Enrolment = this;
            return member;
        }
    }

    private List<EnrolledContext> Live()
    {
        lock (_gate)
        {
            foreach (var scope in _scopes?.Where(registry.Core.Scopes.IsLive) ?? [])
            {
                ScopeContexts.Find(registry, scope).ForEach(Add);
            }

            // A context is in a database transaction only while it uses it, and in any other kind unless it has one of its own.
            return _members.FindAll(m => !m.IsGone && (m.Session.FindOpen() is { } open ? open == transaction : transaction is not LocalTransaction));
        }
    }
}
