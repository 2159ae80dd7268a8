namespace Phased;

/// <summary>Decides whether a fire that names no context joins one of its async flow, as if it had named that.</summary>
internal sealed class FlowChoice(ContextRegistry registry, FireOrigin origin, string eventName)
{
    private List<ContextSession> InScope => field ??= ScopeContexts.Find(registry, origin.LiveScope);

    /// <summary>The contexts that the fire can reach besides those of its scope, the latest first.</summary>
    public List<ContextSession> FindOthers()
    {
        var others = new List<ContextSession>();
        foreach (var entry in Enumerable.Reverse(FlowContexts.Entries))
        {
            if (entry.Session is { } session && IsOurs(session) && (entry.IsSave || session.IsFromFactory || MayBeFirer(session)))
            {
                Add(others, session);
            }
        }

        if (origin.Holder is ContextSession { IsDisposed: false } holder)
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

        var others = FindOthers().FindAll(session => open is null || session.FindOpen() != open);
        var working = FindWorking(others);
        var inTransaction = others.FindAll(static session => session.FindOpen() is { Outcome: TransactionOutcome.Pending });
        if (working.Count == 0 && inTransaction.Count == 0)
        {
            return open is null && origin.JoinMode == JoinMode.NextSave && InScope.Count == 0 ? FindLatest(others) : null;
        }

        if (InScope.Find(static session => session.Waiting.MayExpectSave()) is { } own)
        {
            working.FirstOrDefault()?.Registration.WarnOfTwoContexts(eventName, own.Registration);
            return null;
        }

        if (open is not null)
        {
            // What was made inside the transaction is the nearer. One that may be another scope's own is a piece of work by itself.
            return Only(working.FindAll(session => session.Registration.KnowsScopes && session.JoinedFlowAt > (open as LocalTransaction)?.BegunAt));
        }

        return Only(working.Count > 0 ? working : inTransaction);
    }

    /// <summary>The contexts that have unsaved or uncommitted changes, back to one that has saved all it had: a fire after that is about it.</summary>
    private static List<ContextSession> FindWorking(List<ContextSession> latestFirst)
    {
        var working = new List<ContextSession>();
        foreach (var session in latestFirst)
        {
            if (session.Enrolment is { HasWrites: true } || session.Waiting.MayExpectSave())
            {
                working.Add(session);
            }
            else if (session.HasSaved)
            {
                break;
            }
        }

        return working;
    }

    /// <summary>A task that was started beside a context inherits it, but is no part of its saves and commits.</summary>
    private bool IsBusyInAnotherFlow(ContextSession session)
    {
        var isSaving = session.Save is not null || session.Tracker.IsSavingPlainly || session.IsIntercepting;
        if (isSaving)
        {
            return !Array.Exists(FlowContexts.Entries, entry => entry.IsSave && entry.Session == session);
        }

        return session.Enrolment is { IsEnding: true } && session.FindOpen() is LocalTransaction committing && committing != registry.Core.Flow.Enclosing;
    }

    private bool IsOurs(ContextSession session) => session.Registration.Registry == registry && session.IsIntact;

    /// <summary>A pooled context can fire only through a source with no scope, as from an override of its save.</summary>
    private bool MayBeFirer(ContextSession session) => session.Registration.HoldsUnscopedEvent && origin.LiveScope is null;

    private void Add(List<ContextSession> others, ContextSession session)
    {
        if (!others.Contains(session) && !InScope.Contains(session) && !IsBusyInAnotherFlow(session))
        {
            others.Add(session);
        }
    }

    /// <summary>The context whose save is the latest thing that this flow has begun, unless that has nothing left to join.</summary>
    private ContextSession? FindSaving()
    {
        var latest = Array.FindLast(FlowContexts.Entries, static entry => entry.IsSave ? !entry.IsOver : entry.Session is { IsFromFactory: true });
        if (latest is not { IsSave: true, Session: { } session } || !IsOurs(session))
        {
            return null;
        }

        return session.FindOpen() is { Outcome: TransactionOutcome.Pending } || session.Waiting.MayExpectSave() ? session : null;
    }

    /// <summary>For a fire that asks for the next save. The context may be so new that nothing has used it yet.</summary>
    private ContextSession? FindLatest(List<ContextSession> others)
    {
        try
        {
            var unused = Array.FindLast(FlowContexts.Entries, static entry => !entry.IsOver)?.Unused;
            return unused is not null && ContextSession.Find(unused) is { } session && IsOurs(session) ? session : Only(others);
        }
        catch (ObjectDisposedException)
        {
            // It was disposed without ever having been used.
            return Only(others);
        }
    }

    /// <summary>Contexts that share a transaction are one candidate.</summary>
    private ContextSession? Only(List<ContextSession> candidates) =>
        candidates.DistinctBy(static session => (object?)session.FindOpen() ?? session).ToList() switch
        {
            [] => null,
            [var only] => only,
            [var later, var earlier, ..] => throw new InvalidOperationException(
                $"Cannot fire {eventName}: this async flow has work in two contexts from factories, first a {earlier.Registration.Name} and then a " +
                $"{later.Registration.Name}, and the event could belong to either. Name the context with In(db)."),
        };
}
