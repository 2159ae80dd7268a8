using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking.Internal;

namespace Phased;

/// <summary>What an entity had to save when its event was taken.</summary>
internal sealed class EntityChange(ContextSession session, InternalEntityEntry entry)
{
    private readonly EntityState _state = entry.EntityState;
    private readonly string[] _modified = entry.EntityState == EntityState.Modified ? [.. ModifiedOf(entry)] : [];
    private readonly int _accepts = session.Tracker.Accepts;

    public InternalEntityEntry Entry => entry;

    public bool IsDiscarded => _state != EntityState.Unchanged && !HookedStateManager.IsChanged(entry);

    /// <summary>
    /// Whether a save of the entity would write this change. After a rollback EF still takes what it accepted for stored,
    /// so a save may well hold the entity and not the change.
    /// </summary>
    public bool IsHeldBy(ContextSession saver, InternalEntityEntry now) => (_state, now.EntityState) switch
    {
        (EntityState.Modified, EntityState.Modified) => !_modified.Except(ModifiedOf(now)).Any(),
        (EntityState.Modified, EntityState.Added) => true,

        // An interceptor made a soft delete of it, which is still pending.
        (EntityState.Deleted, EntityState.Modified) => now == entry && saver.Tracker.Accepts == _accepts,

        // The change, if there was one, is in the entity's children.
        (EntityState.Unchanged, _) => now != entry ? saver.Tracker.ChangedCount > 0 : saver.Tracker.Accepts == _accepts,
        var (before, state) => before == state,
    };

    private static IEnumerable<string> ModifiedOf(InternalEntityEntry entry) => entry.EntityType.GetFlattenedProperties().Where(entry.IsModified).Select(p => p.Name);
}
