using System.Data.Common;

namespace Phased;

/// <summary>What an operator reads and changes.</summary>
internal static class AdminStatements
{
    /// <summary>Returns the counts, and for how long the oldest pending row has been due.</summary>
    public static async ValueTask<(OutboxStatus Status, TimeSpan Age)> ReadStatusAsync(this SqlSession session)
    {
        var t = session.Layout;

        // Each part has its index, so the wide rows of dead letters are not read.
        Sql Pending(Sql part) => $"(SELECT COUNT(*) AS n, MIN({t.FirstDueAt}) AS oldest FROM {t.Table} WHERE {part} AND {t.State} < {RowState.Done})";
        var rows = await session.QueryAsync(
            $"""
            SELECT due.n + parked.n, (SELECT COUNT(*) FROM {t.Table} WHERE {t.State} = {RowState.Dead}), due.oldest, parked.oldest, {session.Now}
            FROM {Pending($"{t.DueAt} IS NOT NULL")} due CROSS JOIN {Pending($"{t.OrderKey} IS NOT NULL AND {t.DueAt} IS NULL")} parked
            """,
            static reader => (
                Status: new OutboxStatus
                {
                    Pending = reader.NumberAt(0) ?? 0,
                    Dead = reader.NumberAt(1) ?? 0,
                    OldestDueAt = new[] { reader.TimeAt(2), reader.TimeAt(3) }.Min(),
                },
                Now: reader.TimeAt(4)!.Value)).ConfigureAwait(false);
        var (status, now) = rows[0];
        return (status, status.OldestDueAt < now ? now - status.OldestDueAt.Value : TimeSpan.Zero);
    }

    /// <summary>Reads dead letters in the order of their ids, each with the start of its payload.</summary>
    public static ValueTask<List<DeadLetter>> ReadDeadAsync(this SqlSession session, Guid? after, int count, int payloadLength)
    {
        var (t, sql) = (session.Layout, session.Dialect.Statements);
        var rest = after is null ? Sql.Empty : (Sql)$"AND {sql.Sortable(t.Id)} > {sql.Sortable($"{after}")}";
        return session.QueryAsync(
            $"{SelectDead(t, $"SUBSTRING({t.Payload}, 1, {payloadLength})")} {rest} ORDER BY {sql.Sortable(t.Id)} {sql.Limit(count)}", ReadDeadLetter);
    }

    public static async ValueTask<DeadLetter?> FindDeadAsync(this SqlSession session, Guid id)
    {
        var t = session.Layout;
        return (await session.QueryAsync($"{SelectDead(t, t.Payload)} AND {t.Id} = {id}", ReadDeadLetter).ConfigureAwait(false)).FirstOrDefault();
    }

    public static async ValueTask<bool> RetryAsync(this SqlSession session, Guid id)
    {
        var t = session.Layout;
        return await session.ExecuteAsync($"""
            UPDATE {t.Table} SET {t.State} = {RowState.Ready}, {t.Attempts} = 0, {t.FirstDueAt} = {session.Now}, {t.DueAt} = {session.Now}
            WHERE {t.Id} = {id} AND {t.State} = {RowState.Dead}
            """).ConfigureAwait(false) == 1;
    }

    /// <summary>Deletes a dead letter, and wakes the row behind it. It blocks.</summary>
    public static bool Discard(this SqlSession session, Guid id)
    {
        var t = session.Layout;
        Sql rest = $"FROM {t.Table} WHERE {t.Id} = {id} AND {t.State} = {RowState.Dead}";
        var found = session.Query($"SELECT {t.Observer}, {t.OrderKey} {rest}", static reader => (Observer: reader.GetString(0), Key: reader.NumberAt(1)));
        return found is [var (observer, key)] && session.InTransaction(() =>
        {
            if (key is null)
            {
                return session.Execute($"DELETE {rest}") == 1;
            }

            session.Dialect.LockKeys(session, [key.Value]);
            var deleted = session.Execute($"DELETE {rest}") == 1;
            new KeyTurns(session, [observer]).Pass([key.Value], candidates: [], takesHeads: false);
            return deleted;
        });
    }

    private static Sql SelectDead(OutboxLayout t, Sql payload) =>
        $"SELECT {t.Id}, {t.Observer}, {t.EventName}, {payload}, {t.Attempts}, {t.Error}, {t.FailedAt} FROM {t.Table} WHERE {t.State} = {RowState.Dead}";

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
}
