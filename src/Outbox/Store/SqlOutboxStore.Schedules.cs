using System.Buffers.Binary;

namespace Phased.Outbox;

// How cancellable events are replaced and removed, in the application's transaction.
internal sealed partial class SqlOutboxStore
{
    /// <summary>A key's record is only a lock. It stays a while, so that a transaction with an older snapshot fails on it.</summary>
    private static readonly TimeSpan KeyRecordLife = TimeSpan.FromHours(1);

    /// <summary>This instance's own leases count as live, since an old snapshot does not show their renewals.</summary>
    private Sql IsUnleased => $"({_t.Lease} IS NULL OR ({_t.DueAt} <= {Now} AND NOT ({session.IsMine})))";

    private RowRemoval Cancellation => new(session, RowState.Cancelled);

    public async ValueTask ReplaceAsync(IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Execution execution)
    {
        // In order, so that two transactions cannot deadlock.
        var chunks = scheduleKeys.Order().Chunk(IOutboxStore.BatchSize).ToList();
        async ValueTask<bool> InStepsAsync()
        {
            await (_dialect.LocksGaps ? ReplaceByIdAsync(chunks, rows, execution) : ReplaceByKeyAsync(chunks, rows, execution))
                .ConfigureAwait(false);
            return true;
        }

        await session.InTransactionAsync(InStepsAsync, execution).ConfigureAwait(false);
    }

    /// <summary>The id of the inbox record that locks a key. Instances of all versions must agree on it.</summary>
    private static Guid RecordOf(long scheduleKey)
    {
        Span<byte> id = [0, 0, 0, 0, 0, 0, 0, 0, .. "schedule"u8];
        BinaryPrimitives.WriteInt64BigEndian(id, scheduleKey);
        return new Guid(id, bigEndian: true);
    }

    private Sql AreScheduledUnder(long[] keys) => $"{_t.OrderKey} {_dialect.IsIn(keys)} AND {_t.Waits} IS NULL";

    private async ValueTask ReplaceByKeyAsync(List<long[]> chunks, IReadOnlyList<NewRow> rows, Execution execution)
    {
        foreach (var keys in chunks)
        {
            if (!_dialect.HasOneWriter)
            {
                await LockSchedulesAsync(keys, execution).ConfigureAwait(false);
            }

            Sql ByKey(Sql change, Sql condition) => $"{change} WHERE {AreScheduledUnder(keys)} AND {condition}";
            await Cancellation.RemoveAsync(ByKey, IsUnleased, execution).ConfigureAwait(false);
        }

        await AppendAsync(rows, execution).ConfigureAwait(false);
    }

    /// <summary>
    /// Deleting by key would lock the gaps beside it, where the worker and other keys insert. So the rows are read without a lock, and
    /// deleted by id. Only if a key has changed since the transaction's snapshot must the read lock, and it then comes after the inserts.
    /// </summary>
    private async ValueTask ReplaceByIdAsync(List<long[]> chunks, IReadOnlyList<NewRow> rows, Execution execution)
    {
        var reads = new List<(long[] Keys, Sql Locking)>();
        foreach (var keys in chunks)
        {
            reads.Add((keys, await LockAndCheckSnapshotAsync(keys, execution).ConfigureAwait(false) ? Sql.Empty : Sql.Raw("FOR UPDATE")));
        }

        await AppendAsync(rows, execution).ConfigureAwait(false);
        var table = await session.Outbox.Indexes.TableByAsync("order_key", session, execution).ConfigureAwait(false);
        var written = rows.Select(static added => added.Row.Id).ToHashSet();
        foreach (var (keys, locking) in reads)
        {
            Sql query = $"SELECT {_t.Id} FROM {table} WHERE {AreScheduledUnder(keys)} AND {IsUnleased} {locking}";
            var ids = await session.QueryAsync(query, static reader => reader.IdAt(0), execution).ConfigureAwait(false);
            ids.RemoveAll(written.Contains);
            await Cancellation.RemoveAsync(ids, IsUnleased, execution).ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Returns whether the snapshot has all that was done to the keys. Each lock adds one to a record, so a change shows.
    /// </summary>
    private async ValueTask<bool> LockAndCheckSnapshotAsync(long[] keys, Execution execution)
    {
        Sql query = $"SELECT {_t.InboxId}, {_t.ExpiresAt} FROM {_t.Inbox} WHERE {_t.InboxId} {_dialect.IsIn(keys.Select(RecordOf))}";
        ValueTask<List<(Guid Id, long Version)>> ReadAsync() => session.QueryAsync(
            query, static reader => (reader.IdAt(0), reader.GetInt64(1)), execution);

        var seen = await ReadAsync().ConfigureAwait(false);
        var updated = await LockSchedulesAsync(keys, execution).ConfigureAwait(false) - keys.Length;
        var now = seen.Count == 0 ? [] : await ReadAsync().ConfigureAwait(false);
        return updated == seen.Count && seen.TrueForAll(record => now.Contains((record.Id, record.Version + 1)));
    }

    /// <summary>Returns the driver's count of changed rows.</summary>
    private async ValueTask<int> LockSchedulesAsync(long[] keys, Execution execution)
    {
        await session.Outbox.InboxPadding.PrepareAsync(session, execution).ConfigureAwait(false);
        var (names, padding) = session.Outbox.InboxPadding.Current;
        var expiresAt = session.Lease.After(KeyRecordLife);
        var records = Array.ConvertAll(keys, RecordOf);
        if (_dialect.Upsert(_t, records, expiresAt, names, padding) is { } upsert)
        {
            return await session.ExecuteAsync(upsert, execution).ConfigureAwait(false);
        }

        // If two transactions create a record at once, one fails.
        foreach (var id in records)
        {
            Sql renew = $"UPDATE {_t.Inbox} SET {_t.ExpiresAt} = {expiresAt} WHERE {_t.InboxId} = {id}";
            if (!await ChangeOneAsync(renew, execution).ConfigureAwait(false))
            {
                await InsertRecordAsync(id, expiresAt, onConflict: Sql.Empty, execution).ConfigureAwait(false);
            }
        }

        return records.Length;
    }
}
