namespace Phased;

/// <summary>Runs a dialect's statements on one layout.</summary>
internal sealed class Dialect(SqlDialect sql, OutboxLayout t)
{
    public SqlDialect Statements => sql;

    public Sql? ClockQuery => sql.ClockQuery;

    public Sql? OnOpen => sql.OnOpen;

    /// <summary>An insert that may need padding has to ask the database first.</summary>
    public bool SharesCommands => sql.SharesCommands && t.OutboxExtras.ExtraColumns.Count == 0;

    public IComparer<Guid> IdOrder { get; } = Comparer<Guid>.Default;

    public Sql In<TValue>(IEnumerable<TValue> values) => sql.IsIn(values);

    public Sql Survey(Sql now) => sql.Poll(t, now);

    public Claim Claim(SqlSession session, ClaimRequest request)
    {
        var lease = session.Lease;
        if (sql.Claim(t, request, lease) is { } claim)
        {
            var found = session.Query(claim, static reader => (
                Row: reader.ReadRow(),
                Was: reader.FieldCount > RowReading.RowColumnCount ? reader.NumberAt(RowReading.RowColumnCount) : null));
            var isFull = found.Count == request.Count;
            (long, long)? end = isFull && found[0].Was is not null ? found.Max(one => (one.Was!.Value, one.Row.Seq)) : null;
            return new Claim(found.ConvertAll(one => one.Row), isFull, end);
        }

        var picked = session.Query(
            $"SELECT {t.Seq} FROM {t.Table} WHERE {SqlDialect.IsDue(t, request, lease)} {sql.Oldest(t, request.Count)} {sql.SkipLocked}",
            static reader => reader.GetInt64(0));
        var won = picked.Count == 0
            ? 0
            : session.Execute($"UPDATE {t.Table} {SqlDialect.SetLeased(t, lease)} WHERE {t.Seq} {In(picked)} AND {t.DueAt} <= {lease.Now}");
        var rows = won == 0
            ? []
            : session.Query($"SELECT {t.RowColumns} FROM {t.Table} WHERE {t.Seq} {In(picked)} AND {t.Lease} = {lease.Owner}", RowReading.ReadRow);
        return new Claim(rows, picked.Count == request.Count);
    }

    public void LockKeys(SqlSession session, IEnumerable<long> keys)
    {
        if (sql.LockKeys(keys) is { } statement)
        {
            session.Execute(statement);
        }
        else if (!sql.HasOneWriter && session.Execute($"UPDATE {t.Inbox} SET {t.ExpiresAt} = {t.ExpiresAt} - 1 WHERE {t.InboxId} = {Guid.Empty}") == 0)
        {
            session.InsertRecordAsync(Guid.Empty, $"{long.MaxValue}", onConflict: Sql.Empty).Finish();
        }
    }
}
