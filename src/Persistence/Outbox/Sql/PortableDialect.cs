using System.Data.SqlTypes;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Plain SQL for any other provider. EF Core supplies the quoting and the query for the time.</summary>
internal sealed class PortableDialect(DbContext context, DatabaseKind kind, OutboxLayout layout) : Dialect(layout)
{
    private readonly bool _isMySql = kind == DatabaseKind.MySql;

    public override Sql ClockQuery { get; } =
        Sql.Raw(context.Database.SqlQueryRaw<int>("SELECT 1 AS Value").Select(_ => DateTime.UtcNow).ToQueryString());

    public override Sql? SkipDuplicate => null;

    public override bool NumbersRowsInOrder => _isMySql;

    public override IComparer<Guid> IdOrder { get; } = kind == DatabaseKind.SqlServer
        ? Comparer<Guid>.Create(static (left, right) => new SqlGuid(left).CompareTo(new SqlGuid(right)))
        : Comparer<Guid>.Default;

    public override Sql? ListColumns(TableName table) => kind switch
    {
        DatabaseKind.MySql => (Sql)$"""
            SELECT column_name, CASE WHEN is_nullable = 'NO' AND column_default IS NULL AND extra = '' THEN 1 ELSE 0 END
            FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = {table.Name}
            """,
        DatabaseKind.SqlServer => (Sql)$"""
            SELECT name, CASE WHEN is_nullable = 0 AND default_object_id = 0 AND is_identity = 0 AND is_computed = 0
            AND generated_always_type = 0 AND TYPE_NAME(system_type_id) <> 'timestamp' THEN 1 ELSE 0 END
            FROM sys.columns WHERE object_id = OBJECT_ID({table.Quoted})
            """,
        _ => null,
    };

    public override Sql Limit(int count) => _isMySql ? base.Limit(count) : (Sql)$"OFFSET 0 ROWS FETCH NEXT {Sql.Literal(count)} ROWS ONLY";

    /// <summary>A subquery for each, because MariaDB sorts all the rows of a key if the key comes from an outer query.</summary>
    public override Sql FromHeads(IEnumerable<long> keys, IEnumerable<string> names) =>
        $"FROM ({Rows(keys.SelectMany(key => names.Select(name => Head(Sql.Literal(key), $"{name}"))))}) k JOIN {T.Table} r ON r.{T.Seq} = k.v";

    public override Sql Survey(Sql now) =>
        $"SELECT {T.Observer}, {T.Format}, MIN({T.DueAt}) - {now} FROM {T.Table} WHERE {T.DueAt} IS NOT NULL GROUP BY {T.Observer}, {T.Format}";

    /// <summary>Instances may pick the same rows. The update lets only one of them have each.</summary>
    public override Claim Claim(SqlSession session, ClaimRequest request)
    {
        var picked = session.Query($"SELECT {T.Seq} {FromDue(session, request)}", static reader => reader.GetInt64(0));
        var won = picked.Count == 0 ? 0 : session.Execute($"{UpdateToLeased(session)} WHERE {T.Seq} {In(picked)} AND {T.DueAt} <= {session.Now}");
        var rows = won == 0
            ? []
            : session.Query($"SELECT {StoredRow.Columns(T)} FROM {T.Table} WHERE {T.Seq} {In(picked)} AND {T.Lease} = {session.Owner}", StoredRow.Read);
        return new Claim(rows, picked.Count == request.Count);
    }

    /// <summary>One lock for all keys: an inbox record that never expires. If two workers create it at once, one fails and tries again.</summary>
    public override void LockKeys(SqlSession session, IEnumerable<long> keys)
    {
        if (session.Execute($"UPDATE {T.Inbox} SET {T.ExpiresAt} = {T.ExpiresAt} - 1 WHERE {T.InboxId} = {Guid.Empty}") == 0)
        {
            session.InsertRecordAsync(Guid.Empty, $"{long.MaxValue}", onConflict: Sql.Empty).Finish();
        }
    }
}
