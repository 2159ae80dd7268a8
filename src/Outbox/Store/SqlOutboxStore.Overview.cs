namespace Phased.Outbox;

// What the dashboard shows of a whole outbox.
internal sealed partial class SqlOutboxStore
{
    private const long Minute = 60_000;
    private const int MinutesOfHistory = 60;
    private const int MostRecordsInHistory = 20_000;

    public async ValueTask<OutboxOverview> ReadOverviewAsync(IReadOnlyCollection<Guid>? startedHere, Execution execution)
    {
        Sql query = $"""
            SELECT o, s, COUNT(*), MIN(d), MAX(f), MAX(CASE WHEN f < 0 THEN f END) FROM (
            SELECT {_t.Observer} AS o, {new RowStates(session).Number(startedHere)} AS s, {_t.FirstDueAt} AS d, {_t.FailedAt} AS f FROM {_t.Table} r
            WHERE {_t.State} <> {RowState.Done}) x GROUP BY o, s
            """;
        var backlogs = await session.QueryAsync(query, ReadBacklog, execution).ConfigureAwait(false);
        return new(backlogs, await ReadHistoryAsync(execution).ConfigureAwait(false));
    }

    private static ObserverBacklog ReadBacklog(DbDataReader reader)
    {
        var state = (DeliveryState)reader.CountAt(1);
        return new(reader.GetString(0), new Dictionary<DeliveryState, long> { [state] = reader.NumberAt(2) ?? 0 })
        {
            OldestDueAt = state is DeliveryState.Scheduled or DeliveryState.Dead ? null : reader.TimeAt(3),
            LastFailedAt = state is DeliveryState.Retrying or DeliveryState.Dead ? reader.FailureAt(4).FailedAt : null,
            SlowSince = state == DeliveryState.Running ? reader.FailureAt(5).SlowSince : null,
        };
    }

    /// <summary>Each row tells in which minute it became due, in which it stopped waiting, and in which it last failed.</summary>
    private async ValueTask<List<HistoryPoint>> ReadHistoryAsync(Execution execution)
    {
        var now = (await ReadMarkAsync(execution).ConfigureAwait(false)).Now.ToUnixTimeMilliseconds();
        var first = now - (now % Minute) - ((MinutesOfHistory - 1) * Minute);
        Sql MinuteOf(Sql time) => $"CASE WHEN {time} < {first} THEN 0 ELSE {time} - {time} % {Sql.Literal(Minute)} END";
        Sql Lives(OutboxTables t, Sql end) =>
            $"SELECT {MinuteOf(t.FirstDueAt)} AS d, {MinuteOf(end)} AS e, CASE WHEN {t.Error} IS NOT NULL THEN {MinuteOf(t.FailedAt)} END AS f FROM {t.Table}";
        ValueTask<List<Life>> CountAsync(Sql lives) => session.QueryAsync(
            $"SELECT d, e, f, COUNT(*) FROM ({lives}) x GROUP BY d, e, f",
            static reader =>
                new Life(reader.NumberAt(0) ?? 0, reader.NumberAt(1) ?? long.MaxValue, reader.NumberAt(2), reader.NumberAt(3) ?? 0),
            execution);

        Sql diedAt = $"(CASE WHEN {_t.State} = {RowState.Dead} THEN COALESCE({_t.FailedAt}, 0) END)";
        var lives = await CountAsync($"{Lives(_t, diedAt)} WHERE {_t.FirstDueAt} <= {now}").ConfigureAwait(false);
        if (_t.Journal is { } j)
        {
            Sql endedAt = $"(CASE WHEN {j.State} = {RowState.Discarded} THEN COALESCE({j.FailedAt}, 0) ELSE {j.FinishedAt} END)";
            Sql newest = $"WHERE {j.FinishedAt} >= {first} ORDER BY {j.FinishedAt} DESC {_dialect.Limit(MostRecordsInHistory)}";
            lives.AddRange(await CountAsync($"{Lives(j, endedAt)} {newest}").ConfigureAwait(false));
        }

        return [.. Enumerable.Range(0, MinutesOfHistory).Select(index => PointAt(first + (index * Minute), lives))];
    }

    private static HistoryPoint PointAt(long minute, List<Life> lives) => new(
        DateTimeOffset.FromUnixTimeMilliseconds(minute),
        Backlog: lives.Where(life => life.DueIn <= minute && minute < life.EndedIn).Sum(static life => life.Count),
        Failures: lives.Where(life => life.FailedIn == minute).Sum(static life => life.Count));

    /// <summary>The minutes that some rows have in common.</summary>
    private sealed record Life(long DueIn, long EndedIn, long? FailedIn, long Count);
}
