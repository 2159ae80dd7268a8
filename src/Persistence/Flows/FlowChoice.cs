namespace Phased;

/// <summary>Decides whether a fire that names no context joins one of its async flow, as if it had named that.</summary>
internal sealed class FlowChoice(ContextRegistry registry, EventSource source, string eventName)
{
    private List<ContextSession> InScope => field ??= ScopeContexts.Find(registry, source.LiveScope);

    /// <summary>The contexts that the fire can reach besides those of its scope.</summary>
    public List<ContextSession> FindOthers()
    {
        var others = new List<ContextSession>();
        foreach (var entry in FlowContexts.Entries)
        {
            if (entry.Session is { } session && IsOurs(session) && (entry.IsSave || session.IsFromFactory || MayBeFirer(session)))
            {
                Add(others, session);
            }
        }

        if (source.Holder is ContextSession { IsDisposed: false } holder)
        {
            Add(others, holder);
        }

        return others;
    }

    /// <summary>Returns null if the flow offers nothing, or the scope's offer comes first.</summary>
    /// <param name="open">The transaction that the fire would join otherwise.</param>
    public ContextSession? Choose(EventTransaction? open)
    {
        if (FindSaving() is { } saving)
        {
            return saving;
        }

        var others = FindOthers();
        if (others.Count == 0)
        {
            return null;
        }

        var inTransaction = others.FindAll(session => session.FindOpen() is { Outcome: TransactionOutcome.Pending } own && own != open);
        var rival = open?.ToString() ?? FindNextSaveInScope();
        if (rival is not null)
        {
            RefuseRivals(rival, open is null ? others : inTransaction);
            return null;
        }

        if (inTransaction.Count > 0)
        {
            return Only([.. inTransaction.DistinctBy(static session => session.FindOpen())]);
        }

        var changed = others.FindAll(static session => session.Waiting.ExpectsSave());
        var takesAny = changed.Count == 0 && source.Joining == Joining.NextSave && InScope.Count == 0;
        return Only(takesAny ? others : changed);
    }

    private static string Describe(ContextSession session) =>
        session.FindOpen() is { } open ? $"{open} (from a factory)" : $"the next save of {session.Registration.Name} (from a factory)";

    /// <summary>A context that has only read is not what a fire is about.</summary>
    private static bool HasWork(ContextSession session) => session.Enrolment is { HasWrites: true } || session.Waiting.ExpectsSave();

    private bool IsOurs(ContextSession session) => session.Registration.Registry == registry && session.IsIntact;

    /// <summary>A pooled context can fire only through a source with no scope, as from an override of its save.</summary>
    private bool MayBeFirer(ContextSession session) => session.Registration.HoldsUnscopedEvent && source.LiveScope is null;

    private void Add(List<ContextSession> others, ContextSession session)
    {
        if (!others.Contains(session) && !InScope.Contains(session))
        {
            others.Add(session);
        }
    }

    /// <summary>The context whose save is the latest thing that this flow has begun, unless that has nothing left to join.</summary>
    private ContextSession? FindSaving() =>
        Array.FindLast(FlowContexts.Entries, static entry => entry.IsSave ? !entry.IsOver : entry.Session is { IsFromFactory: true }) is { IsSave: true, Session: { } session }
        && IsOurs(session)
        && (session.FindOpen() is { Outcome: TransactionOutcome.Pending } || session.Waiting.ExpectsSave())
            ? session
            : null;

    private string? FindNextSaveInScope() =>
        InScope.Find(static session => session.Waiting.ExpectsSave()) is { } changed ? $"the next save of {changed.Registration.Name}" : null;

    /// <summary>A context that may be another scope's own is no rival, since each scope is a piece of work by itself.</summary>
    private void RefuseRivals(string rival, List<ContextSession> others)
    {
        if (others.Find(static session => session.Registration.KnowsScopes && HasWork(session)) is { } other)
        {
            throw Ambiguous(rival, Describe(other));
        }
    }

    private ContextSession? Only(List<ContextSession> candidates) => candidates switch
    {
        [] => null,
        [var only] => only,
        [var first, var second, ..] => throw Ambiguous(Describe(first), Describe(second)),
    };

    private InvalidOperationException Ambiguous(string first, string second) =>
        new($"Cannot fire {eventName}: it could join {first} or {second}. Name the context with In(db).");
}
