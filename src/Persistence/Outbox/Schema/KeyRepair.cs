using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;

namespace Phased;

/// <summary>
/// Sees to it that the database numbers the outbox's rows, refuses a second inbox record with one id, and takes the journal's keys as
/// given.
/// </summary>
internal static class KeyRepair
{
    public static void Apply(TableDraft table)
    {
        if (table.Own == OwnTable.Journal)
        {
            RestorePrimaryKey(table);
            table.Entity.FindPrimaryKey()!.Properties.ToList().ForEach(Generation.MakeGiven);
            return;
        }

        var key = table.Entity.GetProperty(table.Own.Key.Single());
        var isSound = table.Own.IsNumbered ? AllowsCounter(table, key) : KeepsUnique(table, key);
        if (!isSound || table.Entity.FindPrimaryKey() is null)
        {
            RestorePrimaryKey(table);
        }

        if (table.Own.IsNumbered && !IsNumbered(table, key))
        {
            Generation.MakeCounter(key);
        }

        // With reserved numbers a later row can get a lower one, and the events of an order key would change places.
        if (Generation.FindCachingOptions(key) is { } options && Generation.FindCachingOptions(table.FindMigrated(key)) is null)
        {
            key.RemoveAnnotation(options.Name);
        }
    }

    /// <summary>Goes back to the table's own primary key, and drops the columns that the application's key counted in.</summary>
    public static void RestorePrimaryKey(TableDraft table)
    {
        var (entity, replaced) = (table.Entity, table.Entity.FindPrimaryKey());
        entity.IsKeyless = false;
        var restored = entity.SetPrimaryKey([.. table.Own.Key.Select(entity.GetProperty)]);
        if (replaced is null || replaced == restored)
        {
            return;
        }

        var counters = replaced.Properties.Where(property => !table.Own.Owns(property) && Generation.IsCounter(property)).ToList();
        entity.RemoveKey(replaced.Properties);
        counters.ForEach(counter => ExtraColumnRepair.Remove(table, counter));
    }

    private static bool AllowsCounter(TableDraft table, IMutableProperty seq) => table.Database switch
    {
        DatabaseKind.Sqlite => table.Entity.FindPrimaryKey()?.Properties is [var only] && only == seq,
        DatabaseKind.Postgres => true,

        // A table has one counter at most. On MySQL a key must begin with it.
        _ => !table.Extras.Exists(Generation.IsCounter)
            && (table.Database != DatabaseKind.MySql || table.Entity.GetKeys().Any(key => key.Properties[0] == seq)),
    };

    private static bool KeepsUnique(TableDraft table, IMutableProperty id) => ExtraColumns.UniqueSetsOf(table.Entity)
        .Any(set => set.Contains(id) && set.All(property => property == id || !ExtraColumns.Varies(property)));

    private static bool IsNumbered(TableDraft table, IMutableProperty seq)
    {
        // Under hi-lo an insert can draw from the sequence itself, so a table that a migration has created may stay.
        if (Generation.IsHiLo(seq))
        {
            return table.Database == DatabaseKind.SqlServer || Generation.IsHiLo(table.FindMigrated(seq));
        }

        return table.Database == DatabaseKind.Sqlite || Generation.HasExpression(seq) || Generation.IsCounter(seq);
    }
}
