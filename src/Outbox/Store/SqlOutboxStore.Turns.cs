namespace Phased.Outbox;

// How the turn of an order key goes from row to row.
internal sealed partial class SqlOutboxStore
{
    public IReadOnlyList<TurnResult> PassTurns(IReadOnlyList<TurnRequest> requests)
    {
        var locked = new HashSet<long>();
        List<TurnResult> PassUnlocked()
        {
            locked.UnionWith(TryLockKeys([.. requests.SelectMany(KeysOf).Distinct().Except(locked)]));
            return [.. requests.Select(request => new KeyTurns(session, Without(locked, request)).Pass() with { LockedKeys = locked })];
        }

        while (true)
        {
            try
            {
                return session.InTransaction(PassUnlocked);
            }
            catch (KeysLockedException refusal) when (!refusal.Keys.IsSubsetOf(locked))
            {
                locked.UnionWith(refusal.Keys);
            }
        }
    }

    public async ValueTask<bool> HandOnAsync(StoredRow delivered, StoredRow follower, Execution execution)
    {
        if (_dialect.HandOn(_t, delivered, follower, session.Lease) is { } statement)
        {
            return await session.ExecuteAsync(statement, execution).ConfigureAwait(false) > 0;
        }

        Sql take = $"UPDATE {_t.Table} SET {session.Lease.TakeTurn(_t)} WHERE {_t.Seq} = {follower.Seq} AND {_t.IsWaiting}";
        async ValueTask<bool> InStepsAsync() =>
            await ChangeOneAsync($"DELETE FROM {_t.Table} WHERE {session.Mine(delivered.Id)}", execution).ConfigureAwait(false)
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

    /// <summary>Keeps others from changing whose turn it is on these keys, until the transaction ends. Returns those that another has.</summary>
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
