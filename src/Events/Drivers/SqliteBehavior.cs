using System.Data.Common;

namespace Phased;

/// <summary>SQLite has one writer for each file. Its driver refuses all work in a transaction that SQLite has rolled back.</summary>
internal sealed class SqliteBehavior : DatabaseBehavior
{
    public override bool EnlistsInScopes => false;

    internal override string DriverPrefix => "Sqlite";

    internal override bool SurvivesFailedCommit => true;

    internal override bool DropsRolledBackTransactions => false;

    public override string? FileOf(DbConnection connection)
    {
        if (connection.DataSource is not { Length: > 0 } source)
        {
            return null;
        }

        var settings = connection.ConnectionString.Replace(" ", "", StringComparison.Ordinal);
        var isInMemory = source.Contains(":memory:", StringComparison.Ordinal)
            || settings.Contains("mode=memory", StringComparison.OrdinalIgnoreCase);
        return isInMemory ? null : Path.GetFullPath(source);
    }

    public override void ThrowIfLockedBy(DbConnection held, DbConnection wanted)
    {
        if (held != wanted && FileOf(wanted) is { } path && path == Of(held).FileOf(held))
        {
            throw new InvalidOperationException(
                $"This flow already has a transaction on the SQLite file '{path}'. SQLite has one writer, so a second transaction " +
                "or a write outside the first would wait for it forever. Join the first transaction, or do the work after it, " +
                "in an after-phase observer.");
        }
    }
}
