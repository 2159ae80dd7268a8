using System.Data.Common;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>The few statements that differ between databases.</summary>
internal abstract class Dialect(OutboxLayout layout)
{
    /// <summary>The time in milliseconds since 1970, or null if it has to be read with <see cref="ClockQuery"/>.</summary>
    public virtual Sql? Now => null;

    public virtual Sql? ClockQuery => null;

    /// <summary>Run by the outbox on each connection that it opens for itself.</summary>
    public virtual Sql? OnOpen => null;

    /// <summary>What makes an insert skip a duplicate key, or null if nothing does.</summary>
    public virtual Sql? SkipDuplicate => Sql.Raw("ON CONFLICT DO NOTHING");

    /// <summary>Whether an insert appended to the application's command saves a round trip, and is safe.</summary>
    public virtual bool SharesCommands => false;

    /// <summary>Whether the rows of one insert are numbered in the order in which they are written.</summary>
    public virtual bool NumbersRowsInOrder => true;

    /// <summary>How the database sorts ids.</summary>
    public virtual IComparer<Guid> IdOrder => Comparer<Guid>.Default;

    protected OutboxLayout T => layout;

    public static Dialect For(DbContext context, OutboxLayout layout) => DatabaseKinds.Of(context) switch
    {
        DatabaseKind.Postgres => new PostgresDialect(layout),
        DatabaseKind.Sqlite => new SqliteDialect(layout),
        var kind => new PortableDialect(context, kind, layout),
    };

    /// <summary>
    /// A query for each column of a table: its name, and 1 if an insert must give it a value. It has no rows if there
    /// is no such table, and is null if the database's catalog is unknown.
    /// </summary>
    public abstract Sql? ListColumns(TableName table);

    /// <summary>Whether the driver refuses blocking commands on this connection.</summary>
    public virtual bool IsAsyncOnly(DbConnection connection) => false;

    /// <summary>The first statement of each of the outbox's own transactions.</summary>
    public virtual Sql? Prologue(TimeSpan lease) => null;

    /// <summary>Follows an <c>ORDER BY</c>.</summary>
    public virtual Sql Limit(int count) => $"LIMIT {Sql.Literal(count)}";

    /// <summary>Follows a column, and tests it against a list that is not empty.</summary>
    public virtual Sql In<TValue>(IEnumerable<TValue> values) => $"IN ({Sql.Join(", ", values, static value => $"{value}")})";

    /// <summary>The rest of a query, after its columns, for the head of each key under each name of an observer.</summary>
    public virtual Sql FromHeads(IEnumerable<long> keys, IEnumerable<string> names) =>
        $"FROM ({Rows(keys)}) k CROSS JOIN ({Rows(names)}) n JOIN {T.Table} r ON r.{T.Seq} = {Head($"k.v", $"n.v")}";

    /// <summary>A query for each observer and format, with the milliseconds until its first row is due.</summary>
    public abstract Sql Survey(Sql now);

    /// <summary>Leases the rows of one observer that have been due longest.</summary>
    /// <param name="session">A session in a transaction.</param>
    /// <param name="request">What to lease.</param>
    public abstract Claim Claim(SqlSession session, ClaimRequest request);

    /// <summary>Keeps other workers from changing whose turn it is on these keys, until the transaction ends.</summary>
    public abstract void LockKeys(SqlSession session, IEnumerable<long> keys);

    /// <summary>A query whose one column, <c>v</c>, holds the values.</summary>
    protected virtual Sql Rows<TValue>(IEnumerable<TValue> values) => Sql.Join(" UNION ALL ", values, static value => $"SELECT {value} AS v");

    /// <summary>The number of the row that has a key's turn, or else of its earliest.</summary>
    protected Sql Head(Sql key, Sql name) =>
        $"(SELECT h.{T.Seq} FROM {T.Table} h WHERE h.{T.OrderKey} = {key} AND h.{T.Observer} = {name} ORDER BY h.{T.Waits}, h.{T.Seq} {Limit(1)})";

    /// <summary>The rest of a query for due rows, after its columns.</summary>
    protected Sql FromDue(SqlSession session, ClaimRequest request, Sql? condition = null) =>
        $"""
        FROM {T.Table} WHERE {T.Observer} = {request.Observer} AND {T.Format} = {StoredRow.Format} AND {T.DueAt} <= {session.Now} {condition ?? Sql.Empty}
        ORDER BY {T.DueAt}, {T.Seq} {Limit(request.Count)}
        """;

    /// <summary>A due row that still has a lease was cut off. The state is set first, because MySQL assigns from left to right.</summary>
    protected Sql UpdateToLeased(SqlSession session) =>
        $"""
        UPDATE {T.Table} SET {T.State} = CASE WHEN {T.State} < {RowState.Suspect} AND {T.Lease} IS NOT NULL THEN {T.State} + 1 ELSE {T.State} END,
        {T.Lease} = {session.Owner}, {T.DueAt} = {session.LeaseEnd}
        """;
}

/// <param name="Name">The name alone.</param>
/// <param name="Schema">Null for the default one.</param>
/// <param name="Quoted">Both, as a statement has them.</param>
internal sealed record TableName(string Name, string? Schema, string Quoted);

/// <param name="Observer">The stored name.</param>
/// <param name="Count">How many rows to lease at most.</param>
/// <param name="From">Where the last claim ended, if the next may go on from there.</param>
internal sealed record ClaimRequest(string Observer, int Count, (long DueAt, long Seq)? From);

/// <param name="Rows">The leased rows.</param>
/// <param name="MayHaveMore">Whether more rows may be due.</param>
/// <param name="End">Where the next claim may go on.</param>
internal sealed record Claim(List<StoredRow> Rows, bool MayHaveMore, (long DueAt, long Seq)? End = null);
