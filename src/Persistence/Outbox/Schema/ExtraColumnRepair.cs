using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;

namespace Phased;

/// <summary>Takes out those of the application's columns with which no row could be written, or only one.</summary>
internal static class ExtraColumnRepair
{
    public static void Apply(TableDraft table)
    {
        foreach (var property in table.Extras.Where(property => HasTakenName(table, property) || CannotBeFilled(table, property)).ToList())
        {
            Remove(table, property);
        }
    }

    /// <summary>Removes a property with everything that is built on it.</summary>
    public static void Remove(TableDraft table, IMutableProperty property)
    {
        var entity = table.Entity;
        if (property.IsPrimaryKey())
        {
            KeyRepair.RestorePrimaryKey(table);
        }

        if (entity.FindProperty(property.Name) is null)
        {
            return;
        }

        ChecksOn(table, property).ForEach(check => entity.RemoveCheckConstraint(check.ModelName));
        property.GetContainingForeignKeys().ToList().ForEach(foreignKey => entity.RemoveForeignKey(foreignKey));
        property.GetContainingIndexes().ToList().ForEach(index => entity.RemoveIndex(index));
        property.GetContainingKeys().ToList().ForEach(key => entity.RemoveKey(key));
        entity.RemoveProperty(property.Name);
    }

    private static bool HasTakenName(TableDraft table, IMutableProperty property)
    {
        var names = table.Database == DatabaseKind.Postgres ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;
        return table.Entity.GetProperties().Where(table.Own.Owns).Select(table.NameOf).Contains(table.NameOf(property), names);
    }

    private static bool CannotBeFilled(TableDraft table, IMutableProperty property)
    {
        if (ExtraColumns.WouldCollide(table.Own, property))
        {
            return true;
        }

        return ExtraColumns.NeedsValue(property)
            && (property.IsForeignKey()
                || ChecksOn(table, property).Count > 0
                || Placeholder.For(property.ClrType, table.TypeOf(property)) is null);
    }

    /// <summary>The check constraints that name the column of a property.</summary>
    private static List<IMutableCheckConstraint> ChecksOn(TableDraft table, IMutableProperty property) =>
        [.. table.Entity.GetCheckConstraints().Where(check => FilterRepair.Mentions(check.Sql, table.NameOf(property)))];
}
