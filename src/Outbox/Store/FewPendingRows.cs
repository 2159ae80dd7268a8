namespace Phased.Outbox;

/// <summary>Finds rows that are not dead through the workers' indexes, which have no dead letter to pass over.</summary>
internal sealed class FewPendingRows(SqlSession session)
{
    private const int MostLookedAt = 10_000;

    private readonly OutboxTables _t = session.Tables;
    private readonly SqlDialect _dialect = session.Dialect;

    /// <summary>Returns the ids of those that meet some checks. Null if too many are pending, or match, for a statement.</summary>
    /// <param name="state">The state that the checks ask for, if they do.</param>
    /// <param name="checks">At least one condition on the row <c>r</c>.</param>
    /// <param name="execution">The caller's manner.</param>
    public async ValueTask<List<Guid>?> FindAsync(DeliveryState? state, List<Sql> checks, Execution execution)
    {
        var ids = new HashSet<Guid>();
        foreach (var (stretch, order) in IndexesWith(state))
        {
            Sql beyond = $"SELECT 1 FROM {_t.Table} WHERE {stretch} ORDER BY {order} {_dialect.Limit(1, skipped: MostLookedAt)}";
            if (await session.QueryAsync(beyond, static _ => true, execution).ConfigureAwait(false) is not [])
            {
                return null;
            }

            var condition = new IndexWalk(_t, stretch, Lead: null, checks).Condition;
            Sql query = $"SELECT {_t.Id} FROM {_t.Table} r WHERE {condition} ORDER BY {order} {_dialect.Limit(SqlSession.LongestList)}";
            var found = await session.QueryAsync(query, static reader => reader.IdAt(0), execution).ConfigureAwait(false);
            ids.UnionWith(found);
            if (Math.Max(found.Count, ids.Count) >= SqlSession.LongestList)
            {
                return null;
            }
        }

        return [.. ids];
    }

    /// <summary>A parked row is only in the index of keys. One that takes its turn leaves that, so it is read first.</summary>
    private (Sql Stretch, Sql Order)[] IndexesWith(DeliveryState? state)
    {
        (Sql, Sql) waiting = ($"{_t.OrderKey} IS NOT NULL AND {_t.Waits} = 1", _t.OrderKey);
        (Sql, Sql) due = ($"{_t.DueAt} IS NOT NULL", $"{_t.Observer}, {_t.Format}, {_t.DueAt}");
        return state switch
        {
            _ when !_dialect.FiltersIndexes => [($"{_t.State} < {RowState.Dead}", _t.State)],
            DeliveryState.Blocked => [waiting],
            null => [waiting, due],
            _ => [due],
        };
    }
}
