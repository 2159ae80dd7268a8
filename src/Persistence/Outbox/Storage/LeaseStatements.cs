namespace Phased;

/// <summary>What the holder of a lease does to its rows. Each statement leaves alone a row that another instance has taken over.</summary>
internal static class LeaseStatements
{
    /// <summary>How many rows one statement claims or lists.</summary>
    public const int Batch = 256;

    /// <summary>Extends leases, also expired ones that nobody has taken over. Returns the rows that are still this instance's.</summary>
    public static HashSet<Guid> Renew(this SqlSession session, IReadOnlyCollection<Guid> ids)
    {
        var t = session.Layout;
        return session.Owned(ids, session.Execute($"UPDATE {t.Table} SET {t.DueAt} = {session.LeaseEnd} WHERE {session.Mine(ids)}"));
    }

    /// <summary>Finds out which rows an update of leases reached.</summary>
    public static HashSet<Guid> Owned(this SqlSession session, IReadOnlyCollection<Guid> ids, int updated) => updated == ids.Count
        ? [.. ids]
        : [.. session.Query($"SELECT {session.Layout.Id} FROM {session.Layout.Table} WHERE {session.Mine(ids)}", static reader => reader.GetGuid(0))];

    public static ValueTask<int> DeleteAsync(this SqlSession session, IEnumerable<Guid> ids) =>
        session.ExecuteAsync($"DELETE FROM {session.Layout.Table} WHERE {session.Mine(ids)}");

    /// <summary>Gives rows back untried, at their old place in the queue.</summary>
    public static int Release(this SqlSession session, IEnumerable<Guid> ids)
    {
        var t = session.Layout;
        return session.Execute($"UPDATE {t.Table} SET {t.DueAt} = {t.FirstDueAt}, {t.Lease} = NULL WHERE {session.Mine(ids)}");
    }

    /// <summary>Gives a row back after an attempt.</summary>
    /// <param name="session">The session.</param>
    /// <param name="id">The row.</param>
    /// <param name="attempts">How many attempts count so far.</param>
    /// <param name="error">What went wrong.</param>
    /// <param name="retryIn">Null to make it a dead letter.</param>
    public static bool Fail(this SqlSession session, Guid id, int attempts, string error, TimeSpan? retryIn)
    {
        var t = session.Layout;
        var (state, dueAt) = retryIn is { } delay ? (RowState.Ready, session.After(delay)) : (RowState.Dead, null);
        var text = t.MaxErrorLength is { } longest ? (Sql)$"SUBSTRING({error}, 1, {Sql.Literal(longest)})" : (Sql)$"{error}";
        return session.Execute($"""
            UPDATE {t.Table} SET {t.State} = {state}, {t.DueAt} = {dueAt}, {t.Lease} = NULL, {t.Attempts} = {attempts}, {t.Error} = {text}, {t.FailedAt} = {session.Now}
            WHERE {session.Mine(id)} AND {t.State} <> {RowState.Done}
            """) == 1;
    }

    /// <summary>Counts an attempt before it starts, so that it counts even if it ends the process.</summary>
    public static async ValueTask<bool> BeginTrialAsync(this SqlSession session, Guid id, int attempts)
    {
        var t = session.Layout;
        return await session.ExecuteAsync($"UPDATE {t.Table} SET {t.State} = {RowState.OnTrial}, {t.Attempts} = {attempts} WHERE {session.Mine(id)}").ConfigureAwait(false) == 1;
    }

    /// <summary>Finishes a row in its observer's transaction. An ordered one stays until the worker has passed its key on.</summary>
    public static async ValueTask<bool> FinishAsync(this SqlSession session, StoredRow row)
    {
        var t = session.Layout;
        var sql = row.OrderKey is null
            ? (Sql)$"DELETE FROM {t.Table} WHERE {session.Mine(row.Id)}"
            : (Sql)$"UPDATE {t.Table} SET {t.State} = {RowState.Done} WHERE {session.Mine(row.Id)} AND {t.State} <> {RowState.Done}";
        return await session.ExecuteAsync(sql).ConfigureAwait(false) == 1;
    }

    /// <summary>Adds the text to a large row. Returns null if the row is no longer this instance's.</summary>
    public static async ValueTask<StoredRow?> LoadAsync(this SqlSession session, StoredRow row)
    {
        var t = session.Layout;
        var rows = await session.QueryAsync(
            $"SELECT {t.Payload}, {t.Headers} FROM {t.Table} WHERE {session.Mine(row.Id)}",
            reader => row with { Payload = reader.GetString(0), Headers = reader.TextAt(1) }).ConfigureAwait(false);
        return rows.FirstOrDefault();
    }

    /// <summary>Makes a dead letter of a row whose id is damaged, under a new id by which it can be retried.</summary>
    public static void Quarantine(this SqlSession session, long seq)
    {
        var t = session.Layout;
        session.Execute($"""
            UPDATE {t.Table} SET {t.Id} = {EventEnvelope.NewId()}, {t.State} = {RowState.Dead}, {t.DueAt} = NULL, {t.Lease} = NULL,
            {t.Error} = {"The row's id was not a UUID, and has been replaced."}, {t.FailedAt} = {session.Now} WHERE {t.Seq} = {seq}
            """);
    }

    public static Sql Mine(this SqlSession session, IEnumerable<Guid> ids) =>
        $"{session.Layout.Id} {session.Dialect.In(ids)} AND {session.Layout.Lease} = {session.Owner}";

    private static Sql Mine(this SqlSession session, Guid id) => $"{session.Layout.Id} = {id} AND {session.Layout.Lease} = {session.Owner}";
}
