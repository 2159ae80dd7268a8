using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>Questions about a context's tracked entities that leave them as they are.</summary>
internal static class ChangeTrackingExtensions
{
    /// <summary>The entry under which a context tracks the entity of a change, which may have been made in another.</summary>
    public static IUpdateEntry? FindEntry(this HookedContext context, Change change)
    {
        if (change.IsForgotten)
        {
            return null;
        }

        var isOwn = change.State == ChangeState.Pending && change.Entry.Context == context.Db;
        return isOwn ? change.Entry : context.Tracker.FindEntry(change.Entity, change.Entry.EntityType);
    }

    /// <summary>Whether change detection would find anything. It only reads, so it does no harm beside another task's work.</summary>
    public static bool MayHaveChanges(this HookedContext context)
    {
        try
        {
            var detects = context.Db.ChangeTracker.AutoDetectChangesEnabled;
            return context.Tracker.ChangedCount > 0 || (detects && context.Tracker.Entries.Any(UndetectedEdits.HasAny));
        }
        catch (InvalidOperationException)
        {
            // That task is changing them at this moment.
            return true;
        }
    }

    /// <summary>Whether a change looks like one that the deletion of another entity brought about.</summary>
    public static bool IsCascaded(this IChangeTracking tracker, IUpdateEntry entry) =>
        entry.EntityState == EntityState.Deleted
        && tracker.PrincipalsOf(entry).Any(principal => principal != entry && principal.EntityState == EntityState.Deleted);
}
