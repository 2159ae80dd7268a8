namespace Phased.Outbox;

/// <summary>
/// Reads one page of deliveries from the outbox and its journal. No statement looks at more rows than the request allows.
/// </summary>
internal sealed class DeliveryPages(SqlSession session, RowFilter filter)
{
    private readonly SqlDialect _dialect = session.Dialect;

    public async ValueTask<RowPage> ReadAsync(PageRequest page, Execution execution)
    {
        // Each walk goes no further than the one before it, and may stop sooner.
        Guid? readTo = null;
        var parts = new List<RowPage>();
        foreach (var walk in await new IndexWalks(session, filter).ListAsync(execution).ConfigureAwait(false))
        {
            parts.Add(await ReadWalkAsync(walk, page, readTo, execution).ConfigureAwait(false));
            readTo = parts[^1].ReadTo;
        }

        return parts is [var only] ? only : Merge(parts, page, readTo);
    }

    /// <summary>In one statement, so that a row which moves to the journal is counted once.</summary>
    public async ValueTask<long> CountAsync(Execution execution)
    {
        var walks = await new IndexWalks(session, filter).ListAsync(execution).ConfigureAwait(false);
        Sql Count(IndexWalk walk) => $"(SELECT COUNT(*) FROM {walk.Table.Table} r WHERE {walk.Condition}{Bounds(walk.Table)})";
        Sql query = $"SELECT {Sql.Join(" + ", walks, Count)}";
        return walks.Count == 0
            ? 0
            : (await session.QueryAsync(query, static reader => reader.NumberAt(0) ?? 0, execution).ConfigureAwait(false))[0];
    }

    /// <summary>A row that two walks have seen has moved to the journal between them, so the later one counts.</summary>
    private static RowPage Merge(List<RowPage> parts, PageRequest page, Guid? readTo)
    {
        var rows = parts.SelectMany(static part => part.Rows).Reverse().DistinctBy(static row => row.Row.Id)
            .Where(row => readTo is not { } end || page.Compare(row.Row.Id, end) <= 0);
        return new([.. rows.OrderBy(static row => row.Row.Id, Comparer<Guid>.Create(page.Compare))], readTo);
    }

    private static StoredDelivery ReadDelivery(DbDataReader reader)
    {
        const int Rest = RowReading.RowColumnCount;
        var state = (DeliveryState)reader.CountAt(Rest);
        var error = reader.TextAt(Rest + 2);
        var (failedAt, slowSince) = reader.FailureAt(Rest + 3);
        var row = reader.ReadRow() with { SubjectKey = reader.TextAt(Rest + 1) };
        return new(row.State == RowState.Done ? row with { Attempts = row.Attempts + 1 } : row, state)
        {
            Error = error,
            FailedAt = error is null && state != DeliveryState.Dead ? null : failedAt,
            SlowSince = state == DeliveryState.Running ? slowSince : null,
            IsLarge = reader.NumberAt(Rest + 4) > StoredRow.InlineSize,
            FirstDueAt = reader.TimeAt(Rest + 5) ?? default,
            DueAt = state is DeliveryState.Due or DeliveryState.Retrying or DeliveryState.Scheduled ? reader.TimeAt(Rest + 6) : null,
            FinishedAt = row.State >= RowState.Delivered ? reader.TimeAt(Rest + 6) : null,
        };
    }

    /// <summary>It stops at the bound, at the end of its window, or when the page is full, whichever comes first.</summary>
    private async ValueTask<RowPage> ReadWalkAsync(IndexWalk walk, PageRequest page, Guid? bound, Execution execution)
    {
        if (walk.Checks.Count > 0)
        {
            bound = await FindEndOfWindowAsync(walk, page, bound, execution).ConfigureAwait(false) ?? bound;
        }

        Sql query = $"SELECT {ColumnsOf(walk.Table, page)} {InOrder(walk, walk.Condition, page, bound)} {_dialect.Limit(page.Count)}";
        var rows = await session.QueryAsync(query, ReadDelivery, execution).ConfigureAwait(false);
        var isFull = rows.Count == page.Count;

        // A row whose id is damaged has no place in the order. The claim that meets it gives it a new one.
        rows.RemoveAll(static row => row.Row.Id == Guid.Empty);
        return new(rows, isFull && rows is [.., var last] ? last.Row.Id : bound);
    }

    private Sql ColumnsOf(OutboxTables t, PageRequest page)
    {
        var (state, time) = t == session.Tables
            ? (new RowStates(session).Number(filter.StartedHere),
                (Sql)$"CASE WHEN {t.Lease} IS NULL THEN {t.DueAt} ELSE {t.FirstDueAt} END")
            : (t.State, t.FinishedAt);
        var subject = session.Tables.Journal is null ? null : t.Subject;
        var (row, error) = page.IsBrief
            ? (t.BriefRowColumns, (Sql)$"SUBSTRING({t.Error}, 1, {Sql.Literal(PageRequest.BriefErrorLength)})")
            : (t.RowColumns, t.Error);
        return $"{row}, {state}, {subject}, {error}, {t.FailedAt}, {t.Size}, {t.FirstDueAt}, {time}";
    }

    /// <summary>Null if the walk ends within the window.</summary>
    private async ValueTask<Guid?> FindEndOfWindowAsync(IndexWalk walk, PageRequest page, Guid? readTo, Execution execution)
    {
        Sql query = $"SELECT {walk.Table.Id} {InOrder(walk, walk.Stretch, page, readTo)} {_dialect.Limit(1, skipped: page.Window - 1)}";
        var ids = await session.QueryAsync(query, static reader => reader.IdAt(0), execution).ConfigureAwait(false);
        return ids is [var end] && end != Guid.Empty ? end : null;
    }

    private Sql InOrder(IndexWalk walk, Sql condition, PageRequest page, Guid? readTo)
    {
        var (t, direction) = (walk.Table, Sql.Raw(page.NewestFirst ? " DESC" : ""));
        var lead = walk.Lead is null ? Sql.Empty : (Sql)$"r.{walk.Lead}{direction}, ";
        var end = Bound(t, page.NewestFirst ? ">=" : "<=", readTo);
        return $"FROM {t.Table} r WHERE {condition}{Bounds(t)}{end} ORDER BY {lead}{session.Sortable($"r.{t.Id}")}{direction}";
    }

    private Sql Bounds(OutboxTables t) => $"{Bound(t, ">", filter.Above)}{Bound(t, "<", filter.Below)}";

    private Sql Bound(OutboxTables t, string comparison, Guid? id) =>
        id is null ? Sql.Empty : (Sql)$" AND {session.Sortable(t.Id)} {Sql.Raw(comparison)} {session.Sortable($"{id}")}";
}
