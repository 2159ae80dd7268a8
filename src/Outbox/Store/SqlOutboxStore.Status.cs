namespace Phased.Outbox;

// The counts of the whole outbox.
internal sealed partial class SqlOutboxStore
{
    private Sql IsDead => $"{_t.State} = {RowState.Dead}";

    public async ValueTask<(OutboxStatus Status, TimeSpan Age)> ReadStatusAsync(Execution execution)
    {
        // Each part has its index, so the wide rows of dead letters are not read.
        Sql Pending(Sql part) =>
            $"(SELECT COUNT(*) AS n, MIN({_t.FirstDueAt}) AS oldest FROM {_t.Table} WHERE {part} AND {_t.State} < {RowState.Done})";
        Sql query = $"""
            SELECT due.n + parked.n, (SELECT COUNT(*) FROM {_t.Table} WHERE {IsDead}), due.oldest, parked.oldest, {Now}
            FROM {Pending($"{_t.DueAt} IS NOT NULL")} due CROSS JOIN {Pending($"{_t.OrderKey} IS NOT NULL AND {_t.DueAt} IS NULL")} parked
            """;
        return (await session.QueryAsync(query, ReadStatus, execution).ConfigureAwait(false))[0];
    }

    public ValueTask<bool> IsDeadAsync(Guid id, Execution execution) =>
        HasRowsAsync($"SELECT 1 FROM {_t.Table} WHERE {_t.Id} = {id} AND {IsDead}", execution);

    private static (OutboxStatus, TimeSpan) ReadStatus(DbDataReader reader)
    {
        var (oldest, now) = (new[] { reader.TimeAt(2), reader.TimeAt(3) }.Min(), reader.TimeAt(4)!.Value);
        var status = new OutboxStatus { Pending = reader.NumberAt(0) ?? 0, Dead = reader.NumberAt(1) ?? 0, OldestDueAt = oldest };
        return (status, oldest < now ? now - oldest.Value : TimeSpan.Zero);
    }
}
