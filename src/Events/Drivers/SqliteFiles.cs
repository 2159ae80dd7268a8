using System.Data.Common;

namespace Phased;

/// <summary>SQLite has one writer for each file, so a flow that begins a second transaction on one waits for itself.</summary>
internal static class SqliteFiles
{
    /// <summary>The full path of a SQLite connection's file; null for a database in memory, or for another provider.</summary>
    public static string? PathOf(DbConnection connection)
    {
        if (!Databases.IsSqlite(connection) || connection.DataSource is not { Length: > 0 } source)
        {
            return null;
        }

        var inMemory = source.Contains(":memory:", StringComparison.Ordinal)
            || connection.ConnectionString.Replace(" ", "", StringComparison.Ordinal).Contains("mode=memory", StringComparison.OrdinalIgnoreCase);
        return inMemory ? null : Path.GetFullPath(source);
    }

    public static void RefuseIfSame(DbConnection held, DbConnection wanted)
    {
        if (held != wanted && PathOf(wanted) is { } path && path == PathOf(held))
        {
            throw new InvalidOperationException(
                $"This flow already has a transaction on the SQLite file '{path}'. SQLite has one writer, so a second transaction or a write " +
                "outside the first would wait for it forever. Join the first transaction, or do the work after it, in an after-phase observer.");
        }
    }
}
