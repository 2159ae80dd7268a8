using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>The pending changes of a context, by the entities that they depend on, directly or through others.</summary>
internal sealed class ChildChanges
{
    private const int MostGenerations = 4;

    private readonly ILookup<IUpdateEntry, Change> _byAncestor;

    public ChildChanges(ContextSession session)
    {
        session.Changes.Tracked.Follow();
        _byAncestor = session.Changes.Tracked.Pending
            .Where(static change => !change.IsSideEffect)
            .SelectMany(change => AncestorsOf(change.Entry, session.Tracker).Select(ancestor => (Ancestor: ancestor, Change: change)))
            .ToLookup(static pair => pair.Ancestor, static pair => pair.Change);
    }

    public IEnumerable<Change> Of(IUpdateEntry entry) => _byAncestor[entry];

    private static HashSet<IUpdateEntry> AncestorsOf(IUpdateEntry entry, HookedStateManager tracker)
    {
        var ancestors = new HashSet<IUpdateEntry>();
        List<IUpdateEntry> generation = [entry];
        for (var i = 0; i < MostGenerations && generation.Count > 0; i++)
        {
            generation = [.. generation.SelectMany(tracker.PrincipalsOf).Where(principal => principal != entry && ancestors.Add(principal))];
        }

        return ancestors;
    }
}
