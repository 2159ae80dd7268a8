using System.Collections;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// Finds what EF's change detection would find, by reading alone. The detection itself also deletes orphans and mends
/// collections, so running it half way through the application's edits would change what is saved.
/// </summary>
internal static class UndetectedEdits
{
    public static bool HasAny(IUpdateEntry entry) => HasEditedValues(entry) || FindRelatives(entry).Any();

    public static bool HasEditedValues(IUpdateEntry entry)
    {
        if (!IsCompared(entry))
        {
            return false;
        }

        foreach (var property in entry.EntityType.GetFlattenedProperties())
        {
            if (EntityValues.DiffersFromOriginal(entry, property))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The entities that will be inserted, updated or deleted because a navigation of this one was edited.</summary>
    public static IEnumerable<object> FindRelatives(IUpdateEntry entry)
    {
        if (!IsCompared(entry))
        {
            return [];
        }

        var navigations = entry.EntityType.GetNavigations().Concat<INavigationBase>(entry.EntityType.GetSkipNavigations());
        return navigations
            .Where(static navigation => !navigation.IsShadowProperty())
            .SelectMany(navigation => FindRelatives(entry, navigation));
    }

    /// <summary>Whether edits of the entity could go unseen here.</summary>
    public static bool HasComplexCollections(IUpdateEntry entry) =>
        entry.EntityType.GetFlattenedComplexProperties().Any(static property => property.IsCollection);

    /// <summary>An entity that notifies EF of its edits has no undetected ones.</summary>
    private static bool IsCompared(IUpdateEntry entry) =>
        entry.EntityState != EntityState.Deleted
        && entry.EntityType.GetChangeTrackingStrategy() == ChangeTrackingStrategy.Snapshot;

    private static IEnumerable<object> FindRelatives(IUpdateEntry entry, INavigationBase navigation)
    {
        var now = entry.GetCurrentValue(navigation);
        var before = entry.GetRelationshipSnapshotValue(navigation);
        if (ReferenceEquals(now, before))
        {
            return [];
        }

        if (navigation.IsCollection)
        {
            var added = Members(now).Except(Members(before), ReferenceEqualityComparer.Instance);
            var removed = Members(before).Except(Members(now), ReferenceEqualityComparer.Instance);
            return added.Concat(removed)!;
        }

        // The entity that holds the foreign key is the one that changes.
        return [navigation is INavigation { IsOnDependent: true } ? entry.ToEntityEntry().Entity : now ?? before!];
    }

    private static IEnumerable<object> Members(object? collection) => (collection as IEnumerable)?.OfType<object>() ?? [];
}
