using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>A copy of what a changed entity held at one moment.</summary>
internal sealed class EntityValues
{
    private readonly EntityState _state;
    private readonly List<Value> _values = [];

    public EntityValues(IUpdateEntry entry)
    {
        _state = entry.EntityState;
        foreach (var property in entry.EntityType.GetFlattenedProperties())
        {
            var copy = property.GetValueComparer().Snapshot(entry.GetCurrentValue(property));
            var isModified = entry.IsModified(property);
            _values.Add(new Value(property, copy, isModified, IsNew: isModified && !HoldsOriginal(entry, property)));
        }
    }

    public bool IsUpdate => _state == EntityState.Modified;

    private IEnumerable<Value> Modified => _values.Where(static value => value.IsModified);

    /// <summary>Whether the entity has been edited since.</summary>
    public bool DifferFrom(IUpdateEntry entry)
    {
        foreach (var value in _values)
        {
            if (!value.IsCurrentIn(entry))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether saving an entry would make the same change. An insert stays the same change when its values are mended.</summary>
    public bool AreWrittenBy(IUpdateEntry entry)
    {
        if (_state != EntityState.Modified)
        {
            return entry.EntityState == _state;
        }

        return Modified.Any() && Modified.All(value => value.IsCurrentIn(entry) && (entry.EntityState == EntityState.Added || entry.IsModified(value.Property)));
    }

    /// <summary>Whether an update has been overwritten with what the database holds: a reload by hand, after which EF still calls it modified.</summary>
    public bool WereOverwrittenIn(IUpdateEntry entry) =>
        entry.EntityState == EntityState.Modified
        && Modified.Any(value => !value.IsCurrentIn(entry))
        && Modified.All(value => HoldsOriginal(entry, value.Property));

    /// <summary>Whether EF believes that the database has this insert, or a new value of this update that the entity still has.</summary>
    public bool AreTakenForStoredIn(IUpdateEntry entry) => _state == EntityState.Added
        || _values.Exists(value => value.IsNew && value.IsCurrentIn(entry) && !entry.IsModified(value.Property) && HoldsOriginal(entry, value.Property));

    private static bool HoldsOriginal(IUpdateEntry entry, IProperty property) =>
        entry.CanHaveOriginalValue(property) && property.GetValueComparer().Equals(entry.GetCurrentValue(property), entry.GetOriginalValue(property));

    /// <param name="Property">The property.</param>
    /// <param name="Copy">Its value.</param>
    /// <param name="IsModified">Whether a save would write it.</param>
    /// <param name="IsNew">Whether that also differs from what the database was known to hold.</param>
    private readonly record struct Value(IProperty Property, object? Copy, bool IsModified, bool IsNew)
    {
        public bool IsCurrentIn(IUpdateEntry entry) => Property.GetValueComparer().Equals(Copy, entry.GetCurrentValue(Property));
    }
}
