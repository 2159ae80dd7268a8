using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Sees to it that the outbox's own columns can hold what it writes, and give it back.</summary>
internal static class ColumnRepair
{
    /// <summary>About the most characters that MySQL and SQL Server take in an index beside a few numbers.</summary>
    private const int LongestIndexedText = 760;

    private const int GuidLength = 36;

    public static void Apply(TableDraft table)
    {
        foreach (var column in table.Own.Columns)
        {
            var property = table.Entity.GetProperty(column.Name);
            if (!Fits(table, property, column))
            {
                OutboxModelExtensions.ResetType(property, column);
                property.SetPrecision(null);
                property.SetScale(null);
            }

            // An insert leaves these two out, so a default does as well as null.
            var takesDefault = table.Own.IsNumbered && column.Name is "error" or "failed_at" && Generation.HasDefault(property);
            if (column.IsOptional && !property.IsNullable && !takesDefault)
            {
                property.IsNullable = true;
            }
        }
    }

    private static bool Fits(TableDraft table, IMutableProperty property, OwnColumn column)
    {
        if (table.TypeOf(property) is not { } type)
        {
            return false;
        }

        if (table.Database == DatabaseKind.Sqlite)
        {
            return FitsSqlite(type.StoreType, column);
        }

        if (column.Type == typeof(string))
        {
            // A length that a migration has created works for small events, so it is left to its owner.
            return IsText(table, type) && (HasFittingLength(table, type, column) || IsMigrated(table, property, type));
        }

        if (type.StoreType == table.Types.FindMapping(column.Type)?.StoreType)
        {
            return true;
        }

        return column.Type == typeof(Guid) ? HoldsGuid(table, type) : HoldsNumber(table, type, column);
    }

    /// <summary>SQLite stores any value in any column, but turns numbers into text where the type's name says text.</summary>
    private static bool FitsSqlite(string storeType, OwnColumn column)
    {
        if (column.Name == "seq")
        {
            // Only a key of exactly this type numbers the rows.
            return storeType.Equals("INTEGER", StringComparison.OrdinalIgnoreCase);
        }

        var isNumber = column.Type != typeof(string) && column.Type != typeof(Guid);
        return !isNumber || !SaysText(storeType);
    }

    private static bool SaysText(string storeType) =>
        Array.Exists(["TEXT", "CHAR", "CLOB"], part => storeType.Contains(part, StringComparison.OrdinalIgnoreCase));

    private static bool IsText(TableDraft table, RelationalTypeMapping type)
    {
        var name = type.StoreTypeNameBase.ToUpperInvariant();
        var isPadded = name is "CHAR" or "NCHAR" or "CHARACTER" && table.Database != DatabaseKind.MySql;
        return SaysText(name) && !isPadded;
    }

    private static bool HasFittingLength(TableDraft table, RelationalTypeMapping type, OwnColumn column)
    {
        var length = LengthOf(table, type);
        var mustBeShort = column.MaxLength is not null && table.Database is DatabaseKind.MySql or DatabaseKind.SqlServer;
        return length >= (column.MaxLength ?? int.MaxValue) && (!mustBeShort || length <= LongestIndexedText);
    }

    private static int LengthOf(TableDraft table, RelationalTypeMapping type) => type.StoreTypeNameBase.ToUpperInvariant() switch
    {
        "TINYTEXT" => byte.MaxValue,
        "TEXT" when table.Database == DatabaseKind.MySql => ushort.MaxValue,
        "TEXT" or "MEDIUMTEXT" or "LONGTEXT" => int.MaxValue,
        _ when type.StoreType.Contains("(max)", StringComparison.OrdinalIgnoreCase) => int.MaxValue,
        _ => type.Size is > 0 and var size ? size : int.MaxValue,
    };

    private static bool IsMigrated(TableDraft table, IMutableProperty property, RelationalTypeMapping type) =>
        type.StoreType.Equals(
            table.FindMigrated(property)?[RelationalAnnotationNames.ColumnType] as string, StringComparison.OrdinalIgnoreCase);

    /// <summary>MySQL has no type for it, and its driver sends and reads one as text.</summary>
    private static bool HoldsGuid(TableDraft table, RelationalTypeMapping type) => table.Database == DatabaseKind.MySql
        ? type.StoreTypeNameBase.ToUpperInvariant() is "CHAR" or "VARCHAR" or "UUID" && LengthOf(table, type) >= GuidLength
        : table.Types.FindMapping(type.StoreType)?.ClrType == typeof(Guid);

    private static bool HoldsNumber(TableDraft table, RelationalTypeMapping type, OwnColumn column)
    {
        var digits = Type.GetTypeCode(table.Types.FindMapping(type.StoreType)?.ClrType) switch
        {
            TypeCode.Int16 => 5,
            TypeCode.Int32 => 10,
            TypeCode.Int64 => 19,
            TypeCode.Decimal when column.Name != "seq" => (type.Precision ?? int.MaxValue) - (type.Scale ?? 0),
            _ => 0,
        };
        var needed = column.Name switch
        {
            "format" or "state" or "waits" or "attempts" => 5,
            "size" => 10,
            _ => 19,
        };
        return digits >= needed;
    }
}
