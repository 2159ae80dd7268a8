namespace Phased;

/// <summary>Decides whether a fire that names no context joins one of its async flow, as if it had named that.</summary>
internal sealed class FlowContextChooser(ContextRegistry registry, FireOrigin origin, string eventName)
{
    private List<HookedContext> InScope => field ??= ScopeContexts.Find(registry, origin.LiveScope);

    /// <summary>The contexts that the fire can reach besides those of its scope, the latest first.</summary>
    public List<HookedContext> FindOthers()
    {
        var others = new List<HookedContext>();
        foreach (var entry in Enumerable.Reverse(FlowContexts.Entries))
        {
            if (entry.Context is { } context && IsOurs(context) && (entry.IsSave || context.IsFromFactory || MayBeFirer(context)))
            {
                Add(others, context);
            }
        }

        if (origin.Holder is HookedContext { IsDisposed: false } holder)
        {
            Add(others, holder);
        }

        return others;
    }

    /// <summary>Returns null if the flow offers nothing, or the scope's offer comes first.</summary>
    /// <param name="open">The transaction that the fire would join otherwise.</param>
    public HookedContext? Choose(EventTransaction? open)
    {
        if (FindSaving() is { } saving)
        {
            return saving;
        }

        var others = FindOthers().FindAll(context => open is null || context.FindOpen() != open);
        var working = FindWorking(others);
        var inTransaction = others.FindAll(static context => context.FindOpen() is { Outcome: TransactionOutcome.Pending });
        if (working.Count == 0 && inTransaction.Count == 0)
        {
            return open is null && origin.JoinMode == JoinMode.NextSave && InScope.Count == 0 ? FindLatest(others) : null;
        }

        if (InScope.Find(static context => context.Waiting.MayExpectSave()) is { } own)
        {
            working.FirstOrDefault()?.Registration.WarnOfTwoContexts(eventName, own.Registration);
            return null;
        }

        if (open is not null)
        {
            // What was made inside the transaction is the nearer. One that may be another scope's own is a piece of work by
            // itself.
            var begunAt = (open as LocalTransaction)?.BegunAt;
            return Only(working.FindAll(context => context.Registration.KnowsScopes && context.Flow.JoinedAt > begunAt));
        }

        return Only(working.Count > 0 ? working : inTransaction);
    }

    /// <summary>
    /// The contexts that have unsaved or uncommitted changes, back to one that has saved all it had: a fire after that is
    /// about it.
    /// </summary>
    private static List<HookedContext> FindWorking(List<HookedContext> latestFirst)
    {
        var working = new List<HookedContext>();
        foreach (var context in latestFirst)
        {
            if (context.Participation is { HasWrites: true } || context.Waiting.MayExpectSave())
            {
                working.Add(context);
            }
            else if (context.Saves.HasSaved)
            {
                break;
            }
        }

        return working;
    }

    /// <summary>A task that was started beside a context inherits it, but is no part of its saves and commits.</summary>
    private bool IsBusyInAnotherFlow(HookedContext context)
    {
        if (context.Saves.IsInProgress)
        {
            return !Array.Exists(FlowContexts.Entries, entry => entry.IsSave && entry.Context == context);
        }

        return context.Participation is { IsEnding: true }
            && context.FindOpen() is LocalTransaction committing
            && committing != registry.Core.Flow.Enclosing;
    }

    private bool IsOurs(HookedContext context) => context.Registry == registry && context.IsIntact;

    /// <summary>A pooled context can fire only through a source with no scope, as from an override of its save.</summary>
    private bool MayBeFirer(HookedContext context) => context.Registration.HoldsUnscopedEvent && origin.LiveScope is null;

    private void Add(List<HookedContext> others, HookedContext context)
    {
        if (!others.Contains(context) && !InScope.Contains(context) && !IsBusyInAnotherFlow(context))
        {
            others.Add(context);
        }
    }

    /// <summary>The context whose save is the latest thing that this flow has begun, unless that has nothing left to join.</summary>
    private HookedContext? FindSaving()
    {
        var latest = Array.FindLast(
            FlowContexts.Entries, static entry => entry.IsSave ? !entry.IsOver : entry.Context is { IsFromFactory: true });
        if (latest is not { IsSave: true, Context: { } context } || !IsOurs(context))
        {
            return null;
        }

        return context.FindOpen() is { Outcome: TransactionOutcome.Pending } || context.Waiting.MayExpectSave() ? context : null;
    }

    /// <summary>For a fire that asks for the next save. The context may be so new that nothing has used it yet.</summary>
    private HookedContext? FindLatest(List<HookedContext> others)
    {
        try
        {
            var unused = Array.FindLast(FlowContexts.Entries, static entry => !entry.IsOver)?.Unused;
            return unused is not null && HookedContext.Find(unused) is { } context && IsOurs(context) ? context : Only(others);
        }
        catch (ObjectDisposedException)
        {
            // It was disposed without ever having been used.
            return Only(others);
        }
    }

    /// <summary>Contexts that share a transaction are one candidate.</summary>
    private HookedContext? Only(List<HookedContext> candidates) =>
        candidates.DistinctBy(static context => (object?)context.FindOpen() ?? context).ToList() switch
        {
            [] => null,
            [var only] => only,
            [var later, var earlier, ..] => throw new InvalidOperationException(
                $"Cannot fire {eventName}: this async flow has work in two contexts from factories, first a " +
                $"{earlier.Name} and then a {later.Name}, and the event could belong to either. Name the context with " +
                "In(db)."),
        };
}
