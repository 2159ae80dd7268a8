namespace Phased;

/// <summary>SQLite has one writer, so a transaction needs no other lock.</summary>
internal sealed class SqliteDialect(OutboxLayout layout) : Dialect(layout)
{
    public override Sql Now { get; } = Sql.Raw("CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)");

    /// <summary>Left to itself, the provider sleeps 150 ms whenever the file is locked. SQLite's own handler starts with 1 ms.</summary>
    public override Sql OnOpen { get; } = Sql.Raw("PRAGMA busy_timeout = 500");

    public override Sql ListColumns(TableName table) =>
        $"SELECT name, \"notnull\" AND dflt_value IS NULL FROM pragma_table_info({table.Name})";

    /// <summary>Jumps through the index from one observer to the next, where <c>GROUP BY</c> would read all of it.</summary>
    public override Sql Survey(Sql now)
    {
        // Two seeks, because SQLite would answer a comparison of pairs by scanning the observer's rows.
        Sql First(Sql condition) =>
            $"(SELECT n.{T.Seq} FROM {T.Table} n WHERE n.{T.DueAt} IS NOT NULL {condition} ORDER BY n.{T.Observer}, n.{T.Format}, n.{T.DueAt} LIMIT 1)";
        return $"""
            WITH RECURSIVE firsts (k) AS (SELECT {First(Sql.Empty)}
            UNION SELECT coalesce({First($"AND n.{T.Observer} = p.{T.Observer} AND n.{T.Format} > p.{T.Format}")}, {First($"AND n.{T.Observer} > p.{T.Observer}")})
            FROM firsts CROSS JOIN {T.Table} p ON p.{T.Seq} = k)
            SELECT {T.Observer}, {T.Format}, {T.DueAt} - {now} FROM firsts CROSS JOIN {T.Table} ON {T.Seq} = k
            """;
    }

    public override Claim Claim(SqlSession session, ClaimRequest request)
    {
        var rows = session.Query(
            $"{UpdateToLeased(session)} WHERE {T.Seq} IN (SELECT {T.Seq} {FromDue(session, request)}) RETURNING {StoredRow.Columns(T)}",
            StoredRow.Read);
        return new Claim(rows, rows.Count == request.Count);
    }

    public override void LockKeys(SqlSession session, IEnumerable<long> keys)
    {
    }
}
