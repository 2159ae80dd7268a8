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
        // An entity that EF still takes for unchanged has edits that it has not detected.
        _state = entry.EntityState == EntityState.Unchanged ? EntityState.Modified : entry.EntityState;
        foreach (var property in entry.EntityType.GetFlattenedProperties())
        {
            var copy = property.GetValueComparer().Snapshot(entry.GetCurrentValue(property));
            var isNew = IsUpdate && DiffersFromOriginal(entry, property);
            _values.Add(new Value(property, copy, IsModified: isNew || entry.IsModified(property), isNew));
        }
    }

    public bool IsUpdate => _state == EntityState.Modified;

    /// <summary>Whether it is an update of nothing but versions and times, as an aggregate's root gets when a child changes.</summary>
    public bool IsOnlyStamped => IsUpdate && Modified.All(static value => value.IsStamp);

    private IEnumerable<Value> Modified => _values.Where(static value => value.IsModified);

    /// <summary>
    /// What an update is about. Versions and times differ each time that the same work is done, so they count only if that
    /// is all.
    /// </summary>
    private IEnumerable<Value> Substance => IsOnlyStamped ? Modified : Modified.Where(static value => !value.IsStamp);

    public static bool DiffersFromOriginal(IUpdateEntry entry, IProperty property) =>
        entry.CanHaveOriginalValue(property)
        && !property.GetValueComparer().Equals(entry.GetCurrentValue(property), entry.GetOriginalValue(property));

    /// <summary>Whether the entity has been edited since.</summary>
    public bool DifferFrom(IUpdateEntry entry) => _values.Exists(value => !value.IsCurrentIn(entry));

    /// <summary>Whether the entity has been edited since in a way that doing the same work again would not explain.</summary>
    public bool DifferInSubstanceFrom(IUpdateEntry entry)
    {
        var stampsCount = IsOnlyStamped;
        return _values.Exists(value => (stampsCount || !value.IsStamp) && !value.IsCurrentIn(entry));
    }

    /// <summary>Whether saving an entry would make the same change. An insert stays the same change when its values are mended.</summary>
    public bool AreWrittenBy(IUpdateEntry entry)
    {
        if (!IsUpdate)
        {
            return entry.EntityState == _state;
        }

        var writesAll = entry.EntityState == EntityState.Added;
        return Modified.Any()
            && Substance.All(value => value.IsCurrentIn(entry) && (writesAll || entry.IsModified(value.Property)));
    }

    /// <summary>
    /// Whether an update has been overwritten with what the database holds: a reload by hand, after which EF still calls it
    /// modified.
    /// </summary>
    public bool WereOverwrittenIn(IUpdateEntry entry) =>
        entry.EntityState == EntityState.Modified
        && Substance.Any(value => !value.IsCurrentIn(entry))
        && Substance.All(value => HoldsOriginal(entry, value.Property));

    /// <summary>Whether EF believes that the database has this insert, or a new value of this update that the entity still has.</summary>
    public bool AreTakenForStoredIn(IUpdateEntry entry) =>
        _state == EntityState.Added
        || _values.Exists(value =>
            value.IsNew && value.IsCurrentIn(entry) && !entry.IsModified(value.Property) && HoldsOriginal(entry, value.Property));

    private static bool HoldsOriginal(IUpdateEntry entry, IProperty property) =>
        entry.CanHaveOriginalValue(property) && !DiffersFromOriginal(entry, property);

    /// <param name="Property">The property.</param>
    /// <param name="Copy">Its value.</param>
    /// <param name="IsModified">Whether a save would write it.</param>
    /// <param name="IsNew">Whether that also differs from what the database was known to hold.</param>
    private readonly record struct Value(IProperty Property, object? Copy, bool IsModified, bool IsNew)
    {
        /// <summary>A concurrency token can also be a status, which is text or an enum.</summary>
        public bool IsStamp => Copy is DateTime or DateTimeOffset
            || (Property.IsConcurrencyToken && Copy is int or long or uint or ulong or Guid or byte[]);

        public bool IsCurrentIn(IUpdateEntry entry) =>
            Property.GetValueComparer().Equals(Copy, entry.GetCurrentValue(Property));
    }
}
