using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.ChangeTracking;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>
/// Makes the entries whose write takes back that of another. They belong to no context, and so outlast the one that wrote.
/// </summary>
internal sealed class InverseChanges(IUpdateAdapterFactory adapters)
{
    /// <summary>Call it before the save writes anything: an owned entity can be read only while its owner is there.</summary>
    public List<IUpdateEntry> Of(IUpdateEntry entry) => entry switch
    {
        // Of a deletion and an insert with one key, the provider writes both with the insert.
        { EntityState: EntityState.Deleted, SharedIdentityEntry: not null } => [],
        { SharedIdentityEntry: { } replaced } => [Copy(entry, EntityState.Deleted), Restore(replaced)],
        { EntityState: EntityState.Added } => [Copy(entry, EntityState.Deleted)],
        { EntityState: EntityState.Deleted } => [Restore(entry)],
        _ => Revert(entry),
    };

    /// <summary>The original values come second, since those of an entity that was attached are not the database's.</summary>
    private static PropertyValues StoredValuesOf(IUpdateEntry entry) =>
        entry.ToEntityEntry().GetDatabaseValues() ?? entry.ToEntityEntry().OriginalValues;

    private IUpdateEntry Restore(IUpdateEntry deleted)
    {
        var stored = StoredValuesOf(deleted);
        return Create(deleted.EntityType, property => stored[property], EntityState.Added);
    }

    private List<IUpdateEntry> Revert(IUpdateEntry modified)
    {
        var stored = StoredValuesOf(modified);
        var inverse = Copy(modified, EntityState.Unchanged);
        foreach (var property in modified.EntityType.GetProperties().Where(modified.IsModified))
        {
            inverse.ToEntityEntry().Property(property).CurrentValue = stored[property];
        }

        return inverse.EntityState == EntityState.Modified ? [inverse] : [];
    }

    private IUpdateEntry Copy(IUpdateEntry entry, EntityState state) =>
        Create(entry.EntityType, property => property.GetValueComparer().Snapshot(entry.GetCurrentValue(property)), state);

    /// <summary>Each is tracked by itself, so that EF neither relates it to the others nor cascades.</summary>
    private IUpdateEntry Create(IEntityType type, Func<IProperty, object?> valueOf, EntityState state)
    {
        var entry = adapters.CreateStandalone()
            .CreateEntry(type.GetProperties().ToDictionary(static property => property.Name, valueOf), type);
        entry.EntityState = EntityState.Unchanged;
        entry.EntityState = state;
        return entry;
    }
}
