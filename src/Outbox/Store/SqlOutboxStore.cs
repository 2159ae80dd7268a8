namespace Phased.Outbox;

/// <summary>
/// The store of every SQL database. This part writes. An insert of rows reads nothing, so it adds no conflict to a
/// serializable transaction.
/// </summary>
internal sealed partial class SqlOutboxStore(SqlSession session) : IOutboxStore
{
    private const int MostRowsInAnInsert = 32;
    private const int MostCharactersInAnInsert = 1 << 20;

    private readonly OutboxTables _t = session.Tables;
    private readonly SqlDialect _dialect = session.Dialect;

    private Sql Now => session.Lease.Now;

    public async ValueTask AppendAsync(IReadOnlyList<NewRow> rows, Execution execution)
    {
        await session.Outbox.OutboxPadding.PrepareAsync(session, execution).ConfigureAwait(false);
        await (rows.Count == 1 ? session.ExecuteAsync(Insert(rows), execution) : InsertManyAsync(rows, execution)).ConfigureAwait(false);
    }

    public bool TryAppendTo(DbCommand command, IReadOnlyList<NewRow> rows)
    {
        // An insert that may need padding has to ask the database first.
        if (!_dialect.SharesCommands || _t.OutboxTable.ExtraColumns.Count > 0 || CountForOneInsert(rows, from: 0) < rows.Count)
        {
            return false;
        }

        var separator = command.CommandText.AsSpan().TrimEnd().EndsWith(';') ? Sql.Empty : Sql.Raw(";");
        session.AppendTo(command, $"{separator}{Insert(rows)}");
        return true;
    }

    public async ValueTask TakeBackAsync(IReadOnlyList<Guid> ids, Execution execution) =>
        await session.ExecuteAsync($"DELETE FROM {_t.Table} WHERE {_t.Id} {_dialect.IsIn(ids)}", execution).ConfigureAwait(false);

    private async ValueTask<bool> HasRowsAsync(Sql query, Execution execution) =>
        (await session.QueryAsync(query, static _ => true, execution).ConfigureAwait(false)).Count > 0;

    private ValueTask<int> InsertManyAsync(IReadOnlyList<NewRow> rows, Execution execution) => session.InTransactionAsync(
        async () =>
        {
            for (int from = 0, count; from < rows.Count; from += count)
            {
                count = CountForOneInsert(rows, from);
                await session.ExecuteAsync(Insert([.. rows.Skip(from).Take(count)]), execution).ConfigureAwait(false);
            }

            return rows.Count;
        },
        execution);

    /// <summary>As many rows as every driver can take in one statement, and at least one.</summary>
    private int CountForOneInsert(IReadOnlyList<NewRow> rows, int from)
    {
        var keepsOrder = _dialect.NumbersRowsInOrder || rows.All(static added => added.Row.OrderKey is null);
        var most = Math.Min(keepsOrder ? MostRowsInAnInsert : 1, rows.Count - from);
        var (count, size) = (1, rows[from].Size);
        while (count < most && (size += rows[from + count].Size) <= MostCharactersInAnInsert)
        {
            count++;
        }

        return count;
    }

    private Sql Insert(IReadOnlyList<NewRow> rows)
    {
        var (names, padding) = session.Outbox.OutboxPadding.Current;
        return $"{_t.InsertInto}{names}) {_dialect.Values(_t, rows, session.Lease, padding)}";
    }
}
