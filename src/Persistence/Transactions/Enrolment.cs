namespace Phased;

/// <summary>The contexts that take part in one transaction.</summary>
internal sealed class Enrolment(EventTransaction transaction, ContextRegistry registry) : ITransactionParticipant
{
    private readonly Lock _gate = new();
    private readonly List<EnrolledContext> _members = [];
    private HashSet<IServiceProvider>? _scopes;
    private string? _leftUnsaved;

    // The thread on which BeforeCompletion began with nothing unsaved, so that all later changes are the observers'.
    private int? _observedOn;

    /// <summary>What a System.Transactions transaction needs besides.</summary>
    public AmbientCommands Ambient => LazyInitializer.EnsureInitialized(ref field, () => new AmbientCommands((AmbientTransaction)transaction));

    /// <summary>Whether only the commit follows the saves in progress, so that a write which nothing comes after verifies the transaction.</summary>
    public bool IsSavingLast { get; private set; }

    public static Enrolment Of(EventTransaction transaction, ContextRegistry registry) =>
        (Enrolment)(transaction.Participant ?? transaction.Admit(new Enrolment(transaction, registry)));

    /// <summary>The contexts that can still work in a transaction.</summary>
    public static List<ContextSession> SessionsOf(EventTransaction transaction) => (transaction.Participant as Enrolment)?.Live().ConvertAll(m => m.Session) ?? [];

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

    /// <summary>Notes a save that wrote its changes but, as asked, left them pending, with the events that had waited for it.</summary>
    public void NoteUnaccepted(ContextSession session, List<Waiter> waiters)
    {
        var member = MemberOf(session);
        (member.Written ??= []).UnionWith(session.Tracker.Changed);
        (member.Waiters ??= []).AddRange(waiters);
    }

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
        // A bare save has just written everything.
        if (!transaction.HasBeforeObservers && transaction is LocalTransaction && _members is [{ Session.Save: BareSave }])
        {
            return;
        }

        var members = Live();
        var events = transaction.Snapshot().Where(static e => e.Plan.Defers && !e.IsUndone)
            .Concat(members.SelectMany(m => m.Session.WaitingIfAny?.RaisedIn(transaction) ?? []));

        // A fire's own transaction promises nothing about data.
        if (transaction is not OwnTransaction && events.Any() && (_leftUnsaved ?? members.Find(static m => m.HasUnsaved())?.Session.Registration.Name) is { } context)
        {
            throw new InvalidOperationException(
                $"The transaction was rolled back: {Refusals.NamesOf(events)} would announce a success, but {context} has changes that were not saved. " +
                "Call SaveChanges before the commit, or discard the changes.");
        }

        if (events.Any(static e => e.Plan.BeforeCompletion.Length > 0))
        {
            members.ForEach(static m => m.HandToObservers());
            _observedOn = Environment.CurrentManagedThreadId;
        }
    }

    public async ValueTask SaveAsync(bool async, CancellationToken cancellationToken)
    {
        IsSavingLast = true;
        try
        {
            foreach (var member in Live().Where(static m => m.Session.Tracker.NeedsSave()))
            {
                await member.Session.SaveChangesAsync(async, cancellationToken).ConfigureAwait(false);
            }
        }
        finally
        {
            IsSavingLast = false;
        }
    }

    public ValueTask VerifyAsync(bool async, CancellationToken cancellationToken) =>
        transaction is AmbientTransaction ? Ambient.VerifyAsync(async, cancellationToken) : ValueTask.CompletedTask;

    public void OnEnded(List<PendingEvent> events)
    {
        // What the observers left must not reach a later save. A timeout's thread cannot touch a context that they may still be using.
        var discards = transaction.Outcome == TransactionOutcome.RolledBack && _observedOn is { } thread
            && (transaction is not AmbientTransaction || thread == Environment.CurrentManagedThreadId);
        lock (_gate)
        {
            foreach (var member in _members.Where(static m => !m.IsGone))
            {
                if (discards && member.IsObserved)
                {
                    member.Session.TryTidy(member.DiscardChanges);
                }

                member.Session.WaitingIfAny?.OnEnded(transaction, member.Waiters, events);
                if (member.Session.Enrolment == this)
                {
                    member.Session.Enrolment = null;
                }
            }

            _members.Clear();
            _scopes = null;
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
            foreach (var scope in _scopes?.Where(registry.Bus.Scopes.IsLive) ?? [])
            {
                ScopeContexts.Find(registry, scope).ForEach(Add);
            }

            // A context is in a database transaction only while it uses it, and in any other kind unless it has one of its own.
            return _members.FindAll(m => !m.IsGone && (m.Session.FindOpen() is { } open ? open == transaction : transaction is not LocalTransaction));
        }
    }
}
