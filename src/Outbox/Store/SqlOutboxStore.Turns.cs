namespace Phased.Outbox;

// How the turn of an order key goes from row to row.
internal sealed partial class SqlOutboxStore
{
    public IReadOnlyList<TurnResult> PassTurns(IReadOnlyList<TurnRequest> requests) => AroundLockedKeys<List<TurnResult>>(
        [.. requests.SelectMany(KeysOf)],
        locked => [.. requests.Select(request => new KeyTurns(session, Without(locked, request)).Pass() with { LockedKeys = locked })]);

    public async ValueTask<bool> HandOnAsync(StoredRow delivered, StoredRow follower, Execution execution)
    {
        var recordFrom = await new RowRemoval(session, RowState.Delivered).RecordFromAsync(execution).ConfigureAwait(false);
        if (_dialect.HandOn(_t, delivered, follower, session.Lease, recordFrom) is { } statement)
        {
            return await session.ExecuteAsync(statement, execution).ConfigureAwait(false) > 0;
        }

        Sql take = $"UPDATE {_t.Table} SET {session.Lease.TakeTurn(_t)} WHERE {_t.Seq} = {follower.Seq} AND {_t.IsWaiting}";
        async ValueTask<bool> InStepsAsync() =>
            await RemoveAllAsync([delivered], session.IsMine, execution).ConfigureAwait(false)
            && await ChangeOneAsync(take, execution).ConfigureAwait(false);

        return await session.AllOrNothingAsync(InStepsAsync, execution).ConfigureAwait(false);
    }

    private static IEnumerable<long> KeysOf(TurnRequest request) =>
        request.Delivered.Concat(request.Candidates).Select(static row => row.OrderKey!.Value);

    private static TurnRequest Without(HashSet<long> keys, TurnRequest request)
    {
        List<StoredRow> Rest(List<StoredRow> rows) => rows.FindAll(row => !keys.Contains(row.OrderKey!.Value));
        return keys.Count == 0
            ? request
            : request with { Delivered = Rest(request.Delivered), Candidates = Rest(request.Candidates), Covered = Rest(request.Covered) };
    }

    /// <summary>Works in a transaction that holds the locks of some keys. The work is told which of them it has to leave alone.</summary>
    private T AroundLockedKeys<T>(HashSet<long> keys, Func<HashSet<long>, T> work)
    {
        var locked = new HashSet<long>();
        T LockAndWork()
        {
            locked.UnionWith(TryLockKeys([.. keys.Except(locked)]));
            return work(locked);
        }

        while (true)
        {
            try
            {
                return session.InTransaction(LockAndWork);
            }
            catch (KeysLockedException refusal) when (!refusal.Keys.IsSubsetOf(locked))
            {
                locked.UnionWith(refusal.Keys);
            }
        }
    }

    /// <summary>
    /// Keeps others from changing whose turn it is on these keys, until the transaction ends. Returns those that another has.
    /// </summary>
    private List<long> TryLockKeys(List<long> keys)
    {
        if (keys.Count == 0 || _dialect.HasOneWriter)
        {
            return [];
        }

        if (_dialect.TryLockKeys(keys) is { } query)
        {
            return session.Query(query, static reader => reader.GetInt64(0));
        }

        return TryLockAllKeys() ? [] : keys;
    }

    /// <summary>The lock is an inbox record that never expires. If two workers create it at once, one fails and tries again.</summary>
    private bool TryLockAllKeys()
    {
        bool Finds(Sql inbox, Sql locking) =>
            HasRowsAsync($"SELECT 1 FROM {inbox} WHERE {_t.InboxId} = {Guid.Empty} {locking}", Execution.Synchronous).Finish();

        if (Finds(_dialect.Locking(_t.Inbox), _dialect.SkipLocked))
        {
            // For a database whose queries take no locks.
            session.Execute($"UPDATE {_t.Inbox} SET {_t.ExpiresAt} = {_t.ExpiresAt} - 1 WHERE {_t.InboxId} = {Guid.Empty}");
            return true;
        }

        return !Finds(_dialect.Unblocked(_t.Inbox), Sql.Empty)
            && InsertRecordAsync(Guid.Empty, $"{long.MaxValue}", onConflict: Sql.Empty, Execution.Synchronous).Finish() == 1;
    }
}
