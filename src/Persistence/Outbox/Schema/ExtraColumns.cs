using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>The columns to which, by the model, an insert has to give a value besides the outbox's own.</summary>
internal static class ExtraColumns
{
    public static List<ExtraColumn> Of(DbContext context, OwnTable own, ITable table) =>
    [
        .. from column in table.Columns
           let value = ValueOf(context, own, column)
           where value is not null
           select new ExtraColumn(column.Name, value),
    ];

    public static bool NeedsValue(IReadOnlyProperty property) =>
        !property.IsNullable && !Generation.HasDefault(property) && !Generation.IsCounter(property) && !IsSystemColumn(property);

    /// <summary>Whether the rows differ in a column that the application added. Nulls count as different.</summary>
    public static bool Varies(IReadOnlyProperty property) =>
        Generation.IsCounter(property) || Generation.HasExpression(property) || (property.IsNullable && !Generation.HasDefault(property));

    /// <summary>Whether the column is in a unique set in which all of the outbox's rows would be alike.</summary>
    public static bool WouldCollide(OwnTable own, IReadOnlyProperty property) =>
        property.DeclaringType is IReadOnlyEntityType entity
        && UniqueSetsOf(entity)
            .Any(set => set.Contains(property) && !set.Any(member => own.Owns(member) ? own.IsUnique(member) : Varies(member)));

    public static IEnumerable<IReadOnlyList<IReadOnlyProperty>> UniqueSetsOf(IReadOnlyEntityType entity)
    {
        // An index's own list of properties has another type in EF Core 11 than in 10.
        IReadOnlyList<IReadOnlyProperty> PropertiesOf(IReadOnlyIndex index) =>
            [.. entity.GetProperties().Where(property => property.GetContainingIndexes().Contains(index))];

        var ofIndexes = entity.GetIndexes().Where(index => index.IsUnique).Select(PropertiesOf);
        return entity.GetKeys().Select(key => key.Properties).Concat(ofIndexes);
    }

    /// <summary>PostgreSQL's row version is a column that every table has.</summary>
    private static bool IsSystemColumn(IReadOnlyProperty property) => property.GetColumnName() == "xmin" && property.IsConcurrencyToken;

    private static string? ValueOf(DbContext context, OwnTable own, IColumn column)
    {
        if (column.IsNullable || column.PropertyMappings.Count == 0)
        {
            return null;
        }

        if (column.PropertyMappings.Select(mapping => mapping.Property).FirstOrDefault(own.Owns) is { } ownProperty)
        {
            return own.IsNumbered && ownProperty.Name == "seq" && Generation.FindHiLoSequence(ownProperty) is { } sequence
                ? context.GetService<IUpdateSqlGenerator>().GenerateObtainNextSequenceValueOperation(sequence.Name, sequence.Schema)
                : null;
        }

        // In the inbox, a collision would pass for a duplicate message. An insert that fails is better.
        var (property, type) = (column.PropertyMappings[0].Property, column.PropertyMappings[0].TypeMapping);
        return NeedsValue(property) && !WouldCollide(own, property) ? Placeholder.For(property.ClrType, type) : null;
    }
}
