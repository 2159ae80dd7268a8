namespace Phased.Outbox;

// How an operator finds single deliveries, and changes them.
internal sealed partial class SqlOutboxStore
{
    public ValueTask<RowPage> ReadDeliveriesAsync(RowFilter filter, PageRequest page, Execution execution) =>
        new DeliveryPages(session, filter).ReadAsync(page, execution);

    public ValueTask<long> CountDeliveriesAsync(RowFilter filter, Execution execution) =>
        new DeliveryPages(session, filter).CountAsync(execution);

    public async ValueTask<StoredRow?> ReadTextAsync(StoredRow row, Execution execution)
    {
        ValueTask<StoredRow?> FindInAsync(OutboxTables t) => WithTextAsync(row, t, $"{t.Id} = {row.Id}", execution);

        return await FindInAsync(_t).ConfigureAwait(false)
            ?? (_t.Journal is { } journal ? await FindInAsync(journal).ConfigureAwait(false) : null);
    }

    public async ValueTask<KeyHead?> ReadHeadAsync(long orderKey, string observer, Execution execution)
    {
        Sql inOrder = $"""
            FROM {_t.Table} WHERE {_t.OrderKey} = {orderKey} AND {_t.Observer} = {observer} AND {_t.Waits} IS NOT NULL
            ORDER BY {_t.Waits}, {_t.Seq}
            """;
        Sql query = $"SELECT {_t.Id}, {_t.State} {inOrder} {_dialect.Limit(DeliveryDetails.MostCounted + 1)}";
        var rows = await session.QueryAsync(query, static reader => (Id: reader.IdAt(0), State: (RowState)reader.CountAt(1)), execution)
            .ConfigureAwait(false);
        return rows.Count == 0 ? null : new(rows[0].Id, rows.Skip(1).Count(static row => row.State != RowState.Done));
    }

    public async ValueTask<OutboxMark> ReadMarkAsync(Execution execution)
    {
        static OutboxMark Read(DbDataReader reader) => new(reader.TimeAt(0)!.Value, reader.NumberAt(1) ?? 0);
        return (await session.QueryAsync($"SELECT {Now}, MAX({_t.Seq}) FROM {_t.Table}", Read, execution).ConfigureAwait(false))[0];
    }

    public ChangeResult Retry(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf) => session.InTransaction(() =>
    {
        var change = state switch
        {
            DeliveryState.Dead => (Sql)$"{_t.State} = {RowState.Ready}, {_t.Attempts} = 0, {_t.FirstDueAt} = {Now}, {_t.DueAt} = {Now}",
            DeliveryState.Scheduled => (Sql)$"{_t.FirstDueAt} = {Now}, {_t.DueAt} = {Now}",
            _ => (Sql)$"{_t.DueAt} = {Now}",
        };
        var locks = Lock(rows, state, asOf);
        var changed = locks.Update(locks.Held, change);
        return new ChangeResult(locks.Held.Take(changed).ToHashSet(), locks.Busy);
    });

    public ChangeResult Discard(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf) =>
        AroundLockedKeys([.. rows.Select(static row => row.OrderKey).OfType<long>()], lockedKeys =>
        {
            var byFreedom = rows.ToLookup(row => row.OrderKey is not { } key || !lockedKeys.Contains(key));
            var locks = Lock(byFreedom[true], state, asOf);
            var removed = locks.Remove(locks.Held, RowState.Discarded);
            var withKeys = rows.Where(row => row.OrderKey is not null && locks.Held.Contains(row.Id));
            foreach (var ordered in withKeys.GroupBy(static row => row.Observer))
            {
                new KeyTurns(session, new TurnRequest([ordered.Key], [.. ordered], Candidates: [], TakesHeads: false)).WakeHeads();
            }

            return new ChangeResult(
                locks.Held.Take(removed).ToHashSet(), locks.Busy.Union(byFreedom[false].Select(static row => row.Id)).ToHashSet());
        });

    /// <summary>Returns null if no row of the table meets the condition.</summary>
    private async ValueTask<StoredRow?> WithTextAsync(StoredRow row, OutboxTables t, Sql condition, Execution execution)
    {
        StoredRow Read(DbDataReader reader) => row with { Payload = reader.GetString(0), Headers = reader.TextAt(1) };
        Sql query = $"SELECT {t.Payload}, {t.Headers} FROM {t.Table} WHERE {condition}";
        return (await session.QueryAsync(query, Read, execution).ConfigureAwait(false)).FirstOrDefault();
    }

    private RowLocks Lock(IEnumerable<StoredRow> rows, DeliveryState state, DateTimeOffset asOf)
    {
        var states = new RowStates(session);
        return new(session, [.. rows.Select(static row => row.Id)], $"{states.Is(state)} AND {states.HasNotFailedSince(asOf)}");
    }
}
