namespace Phased.Outbox;

/// <summary>Rows that a transaction has picked for a change. It locks them first, so that no change waits for another's lock.</summary>
internal sealed class RowLocks
{
    private readonly SqlSession _session;
    private readonly Sql _condition;

    /// <param name="session">A session in a transaction.</param>
    /// <param name="ids">The rows.</param>
    /// <param name="condition">What a row must still meet.</param>
    public RowLocks(SqlSession session, IReadOnlyCollection<Guid> ids, Sql condition)
    {
        (_session, _condition) = (session, condition);
        var (t, dialect) = (session.Tables, session.Dialect);
        var table = ids.Count == 0 ? t.Table : session.Outbox.Indexes.TableByAsync("id", session, Execution.Synchronous).Finish();
        Held = Find(dialect.Locking(table), ids, dialect.SkipLocked);
        Busy = Find(dialect.Unblocked(t.Table), [.. ids.Where(id => !Held.Contains(id))], Sql.Empty);
    }

    public HashSet<Guid> Held { get; }

    /// <summary>The rows that meet the condition, and that another transaction has locked.</summary>
    public HashSet<Guid> Busy { get; }

    /// <summary>Returns how many of the rows it has changed. Where a query takes no locks, that may be fewer than are held.</summary>
    public int Update(IEnumerable<Guid> ids, Sql assignments)
    {
        Sql update = $"UPDATE {_session.Tables.Table} SET {assignments}";
        return _session.ChangeRowsAsync([.. ids.Where(Held.Contains)], update, _condition, Execution.Synchronous).Finish();
    }

    public int Remove(IEnumerable<Guid> ids, RowState ending) =>
        new RowRemoval(_session, ending).RemoveAsync([.. ids.Where(Held.Contains)], _condition, Execution.Synchronous).Finish();

    private HashSet<Guid> Find(Sql table, IReadOnlyCollection<Guid> ids, Sql locking)
    {
        var id = _session.Tables.Id;
        Sql Query(Guid[] some) => $"SELECT {id} FROM {table} WHERE {id} {_session.Dialect.IsIn(some)} AND {_condition} {locking}";
        return [.. ids.Chunk(SqlSession.LongestList).SelectMany(some => _session.Query(Query(some), static reader => reader.GetGuid(0)))];
    }
}
