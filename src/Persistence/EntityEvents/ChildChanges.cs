using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>The pending changes of a context, by the entities that they depend on, directly or through others.</summary>
internal sealed class ChildChanges
{
    private const int MostGenerations = 4;

    private readonly ILookup<IUpdateEntry, Change> _byAncestor;

    public ChildChanges(HookedContext context)
    {
        context.Changes.Tracked.Follow();
        _byAncestor = context.Changes.Tracked.Pending
            .Where(static change => !change.IsSideEffect)
            .SelectMany(change => AncestorsOf(change.Entry, context.Tracker), (change, ancestor) => (change, ancestor))
            .ToLookup(static pair => pair.ancestor, static pair => pair.change);
    }

    public IEnumerable<Change> Of(IUpdateEntry entry) => _byAncestor[entry];

    private static HashSet<IUpdateEntry> AncestorsOf(IUpdateEntry entry, IChangeTracking tracker)
    {
        var ancestors = new HashSet<IUpdateEntry>();
        List<IUpdateEntry> generation = [entry];
        for (var i = 0; i < MostGenerations && generation.Count > 0; i++)
        {
            var principals = generation.SelectMany(tracker.PrincipalsOf);
            generation = [.. principals.Where(principal => principal != entry && ancestors.Add(principal))];
        }

        return ancestors;
    }
}
