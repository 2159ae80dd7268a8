using System.Buffers.Binary;

namespace Phased.Outbox;

// How cancellable events are replaced and removed, in the application's transaction.
internal sealed partial class SqlOutboxStore
{
    /// <summary>A key's record is only a lock. It stays a while, so that a transaction with an older snapshot fails on it.</summary>
    private static readonly TimeSpan KeyRecordLife = TimeSpan.FromHours(1);

    private Sql IsUnleased => $"({_t.Lease} IS NULL OR {_t.DueAt} <= {Now})";

    public async ValueTask ReplaceAsync(IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Execution execution)
    {
        // In order, so that two transactions cannot deadlock.
        var chunks = scheduleKeys.Order().Chunk(IOutboxStore.BatchSize).ToList();
        async ValueTask<bool> LockAndReplaceAsync()
        {
            foreach (var keys in _dialect.HasOneWriter ? [] : chunks)
            {
                await LockSchedulesAsync(keys, execution).ConfigureAwait(false);
            }

            await (_dialect.LocksGaps ? InsertThenDeleteAsync(chunks, rows, execution) : DeleteThenInsertAsync(chunks, rows, execution))
                .ConfigureAwait(false);
            return true;
        }

        await session.InTransactionAsync(LockAndReplaceAsync, execution).ConfigureAwait(false);
    }

    /// <summary>The id of the inbox record that locks a key. Instances of all versions must agree on it.</summary>
    private static Guid RecordOf(long scheduleKey)
    {
        Span<byte> id = [0, 0, 0, 0, 0, 0, 0, 0, .. "schedule"u8];
        BinaryPrimitives.WriteInt64BigEndian(id, scheduleKey);
        return new Guid(id, bigEndian: true);
    }

    private Sql AreScheduledUnder(long[] keys) => $"{_t.OrderKey} {_dialect.IsIn(keys)} AND {_t.Waits} IS NULL";

    private async ValueTask LockSchedulesAsync(long[] keys, Execution execution)
    {
        await session.Outbox.InboxPadding.PrepareAsync(session, execution).ConfigureAwait(false);
        var (names, padding) = session.Outbox.InboxPadding.Current;
        var expiresAt = session.Lease.After(KeyRecordLife);
        var records = Array.ConvertAll(keys, RecordOf);
        if (_dialect.Upsert(_t, records, expiresAt, names, padding) is { } upsert)
        {
            await session.ExecuteAsync(upsert, execution).ConfigureAwait(false);
            return;
        }

        // If two transactions create a record at once, one fails.
        foreach (var id in records)
        {
            if (!await ChangeOneAsync($"UPDATE {_t.Inbox} SET {_t.ExpiresAt} = {expiresAt} WHERE {_t.InboxId} = {id}", execution).ConfigureAwait(false))
            {
                await InsertRecordAsync(id, expiresAt, onConflict: Sql.Empty, execution).ConfigureAwait(false);
            }
        }
    }

    private async ValueTask DeleteThenInsertAsync(List<long[]> chunks, IReadOnlyList<NewRow> rows, Execution execution)
    {
        foreach (var keys in chunks)
        {
            await session.ExecuteAsync($"DELETE FROM {_t.Table} WHERE {AreScheduledUnder(keys)} AND {IsUnleased}", execution).ConfigureAwait(false);
        }

        await AppendAsync(rows, execution).ConfigureAwait(false);
    }

    /// <summary>
    /// Two transactions that each delete a range and then insert would deadlock on the gap between their keys. So this inserts first,
    /// and deletes by id. A plain read may come from an old snapshot, so a locking one follows, which waits for nobody.
    /// </summary>
    private async ValueTask InsertThenDeleteAsync(List<long[]> chunks, IReadOnlyList<NewRow> rows, Execution execution)
    {
        await AppendAsync(rows, execution).ConfigureAwait(false);
        var table = await session.Outbox.Indexes.TableByAsync("order_key", session, execution).ConfigureAwait(false);
        var written = rows.Select(static added => added.Row.Id).ToHashSet();
        foreach (var locking in new[] { Sql.Empty, _dialect.CurrentRead })
        {
            foreach (var keys in chunks)
            {
                Sql query = $"SELECT {_t.Id} FROM {table} WHERE {AreScheduledUnder(keys)} AND {IsUnleased} {locking}";
                var ids = await session.QueryAsync(query, static reader => reader.IdAt(0), execution).ConfigureAwait(false);
                ids.RemoveAll(written.Contains);
                await session.ChangeRowsAsync(ids, $"DELETE FROM {_t.Table}", IsUnleased, execution).ConfigureAwait(false);
            }
        }
    }
}
