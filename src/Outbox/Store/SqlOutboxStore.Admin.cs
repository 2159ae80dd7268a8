namespace Phased.Outbox;

// What an operator reads and changes.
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

    public ValueTask<List<DeadLetter>> ReadDeadAsync(Guid? after, int count, int payloadLength, Execution execution)
    {
        var id = _dialect.Sortable(_t.Id);
        var rest = after is null ? Sql.Empty : (Sql)$"AND {id} > {_dialect.Sortable($"{after}")}";
        Sql query = $"{SelectDead($"SUBSTRING({_t.Payload}, 1, {payloadLength})")} {rest} ORDER BY {id} {_dialect.Limit(count)}";
        return session.QueryAsync(query, ReadDeadLetter, execution);
    }

    public async ValueTask<DeadLetter?> FindDeadAsync(Guid id, Execution execution) =>
        (await session.QueryAsync($"{SelectDead(_t.Payload)} AND {_t.Id} = {id}", ReadDeadLetter, execution).ConfigureAwait(false)).FirstOrDefault();

    public ValueTask<bool> RetryAsync(Guid id, Execution execution) => ChangeOneAsync(
        $"""
        UPDATE {_t.Table} SET {_t.State} = {RowState.Ready}, {_t.Attempts} = 0, {_t.FirstDueAt} = {Now}, {_t.DueAt} = {Now}
        WHERE {_t.Id} = {id} AND {IsDead}
        """,
        execution);

    public ChangeResult Discard(Guid id)
    {
        HashSet<Guid> none = [];
        var found = session.Query($"SELECT {_t.RowColumns} FROM {_t.Table} WHERE {_t.Id} = {id} AND {IsDead}", RowReading.ReadRow);
        ChangeResult Delete(StoredRow letter)
        {
            var locks = new RowLocks(session, [id], IsDead);
            if (letter.OrderKey is { } key && TryLockKeys([key]).Count > 0)
            {
                return new(none, new HashSet<Guid> { id });
            }

            var isDeleted = locks.Delete([id]) == 1;
            if (isDeleted && letter.OrderKey is not null)
            {
                new KeyTurns(session, new TurnRequest([letter.Observer], [letter], Candidates: [], TakesHeads: false)).WakeHeads();
            }

            return new(isDeleted ? locks.Held : none, locks.Busy);
        }

        try
        {
            return found is [var letter] ? session.InTransaction(() => Delete(letter)) : new(none, none);
        }
        catch (KeysLockedException)
        {
            return new(none, new HashSet<Guid> { id });
        }
    }

    private static (OutboxStatus, TimeSpan) ReadStatus(DbDataReader reader)
    {
        var (oldest, now) = (new[] { reader.TimeAt(2), reader.TimeAt(3) }.Min(), reader.TimeAt(4)!.Value);
        var status = new OutboxStatus { Pending = reader.NumberAt(0) ?? 0, Dead = reader.NumberAt(1) ?? 0, OldestDueAt = oldest };
        return (status, oldest < now ? now - oldest.Value : TimeSpan.Zero);
    }

    private static DeadLetter ReadDeadLetter(DbDataReader reader) => new()
    {
        Id = reader.IdAt(0),
        Observer = reader.GetString(1),
        EventName = reader.GetString(2),
        Payload = reader.GetString(3),
        Attempts = reader.CountAt(4),
        Error = reader.TextAt(5) ?? "",
        FailedAt = reader.TimeAt(6) ?? default,
    };

    private Sql SelectDead(Sql payload) =>
        $"SELECT {_t.Id}, {_t.Observer}, {_t.EventName}, {payload}, {_t.Attempts}, {_t.Error}, {_t.FailedAt} FROM {_t.Table} WHERE {IsDead}";
}
