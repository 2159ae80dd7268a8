using System.Data.Common;
using System.Globalization;

namespace Phased;

/// <summary>Instances compete with <c>SKIP LOCKED</c>, lists travel as arrays, and keys are advisory locks.</summary>
internal sealed class PostgresDialect(OutboxLayout layout) : Dialect(layout)
{
    // A queue's statistics are nearly always stale, and the plans that they suggest read the whole backlog for each batch.
    private static readonly Sql IndexesOnly = Sql.Join(
        ", ",
        ["enable_seqscan", "enable_bitmapscan", "enable_sort", "enable_hashjoin", "enable_mergejoin", "jit"],
        static setting => Sql.Raw($"set_config('{setting}', 'off', true)")).Flatten();

    public override Sql Now { get; } = Sql.Raw("floor(date_part('epoch', statement_timestamp()) * 1000)::bigint");

    /// <summary>An insert that may need padding has to ask the database first.</summary>
    public override bool SharesCommands => T.OutboxExtras.All.Count == 0;

    public override Sql ListColumns(TableName table) =>
        $"""
        SELECT attname::text, (attnotnull AND NOT atthasdef AND attidentity = '')::int FROM pg_attribute
        WHERE attrelid = to_regclass({table.Quoted}) AND attnum > 0 AND NOT attisdropped
        """;

    /// <summary>Npgsql multiplexes only asynchronous commands.</summary>
    public override bool IsAsyncOnly(DbConnection connection) =>
        connection.ConnectionString.Contains("multiplexing", StringComparison.OrdinalIgnoreCase)
        && new DbConnectionStringBuilder { ConnectionString = connection.ConnectionString }.TryGetValue("multiplexing", out var value)
        && !"false".Equals(value.ToString(), StringComparison.OrdinalIgnoreCase);

    /// <summary>The timeout takes the locks away from an instance that freezes in the middle of a transaction.</summary>
    public override Sql Prologue(TimeSpan lease) =>
        $"SELECT {IndexesOnly}, set_config('idle_in_transaction_session_timeout', '{Sql.Literal((long)Math.Clamp(lease.TotalMilliseconds, 2_000, 60_000))}', true)";

    public override Sql In<TValue>(IEnumerable<TValue> values) => $"= ANY ({ArrayOf(values)})";

    /// <summary>Jumps through the index from one observer to the next, where <c>GROUP BY</c> would read all of it.</summary>
    public override Sql Survey(Sql now)
    {
        Sql columns = $"{T.Observer}, {T.Format}, {T.DueAt}";
        Sql First(Sql condition) => $"SELECT {columns} FROM {T.Table} WHERE {T.DueAt} IS NOT NULL {condition} ORDER BY {columns} LIMIT 1";
        return $"""
            WITH RECURSIVE firsts (o, f, d) AS (({First(Sql.Empty)})
            UNION ALL SELECT n.* FROM firsts, LATERAL ({First($"AND ({T.Observer}, {T.Format}) >= (o, f + 1)")}) n)
            SELECT o, f, d - {now} FROM firsts
            """;
    }

    /// <summary>Starts where the last claim ended, since until a vacuum the index begins with the entries of all deleted rows.</summary>
    public override Claim Claim(SqlSession session, ClaimRequest request)
    {
        var (dueAt, seq) = request.From ?? (long.MinValue, long.MinValue);
        var rows = session.Query(
            $"""
            WITH due (k, was) AS (SELECT {T.Seq}, {T.DueAt} {FromDue(session, request, $"AND ({T.DueAt}, {T.Seq}) >= ({dueAt}, {seq})")} FOR UPDATE SKIP LOCKED)
            {UpdateToLeased(session)} FROM due WHERE {T.Seq} = k RETURNING {StoredRow.Columns(T)}, was
            """,
            static reader => (Row: StoredRow.Read(reader), Was: reader.GetInt64(reader.FieldCount - 1)));
        return rows.Count < request.Count
            ? new Claim([.. rows.Select(found => found.Row)], MayHaveMore: false)
            : new Claim([.. rows.Select(found => found.Row)], MayHaveMore: true, rows.Max(found => (found.Was, found.Row.Seq)));
    }

    /// <summary>In order, so that two workers cannot deadlock.</summary>
    public override void LockKeys(SqlSession session, IEnumerable<long> keys) =>
        session.Execute($"SELECT count(pg_advisory_xact_lock(v)) FROM unnest({ArrayOf(keys.Order())}) AS v");

    protected override Sql Rows<TValue>(IEnumerable<TValue> values) => $"SELECT unnest({ArrayOf(values)}) AS v";

    /// <summary>As one text that the server casts, because a slim Npgsql data source cannot send an array.</summary>
    private static Sql ArrayOf<TValue>(IEnumerable<TValue> values) => values switch
    {
        IEnumerable<Guid> ids => (Sql)$"{Braced(ids.Select(static id => id.ToString()))}::uuid[]",
        IEnumerable<long> numbers => (Sql)$"{Braced(numbers.Select(static number => number.ToString(CultureInfo.InvariantCulture)))}::bigint[]",
        _ => (Sql)$"{Braced(values.Cast<string>().Select(Quoted))}::text[]",
    };

    private static string Braced(IEnumerable<string> elements) => $"{{{string.Join(',', elements)}}}";

    private static string Quoted(string text) =>
        $"\"{text.Replace("\\", "\\\\", StringComparison.Ordinal).Replace("\"", "\\\"", StringComparison.Ordinal)}\"";
}
