namespace Phased.Outbox;

// How the records of the inbox and of the journal are deleted when their time is over.
internal sealed partial class SqlOutboxStore
{
    public bool DeleteExpiredRecords()
    {
        var inboxHasMore = DeleteOldest(_t.Inbox, _t.InboxId, _t.ExpiresAt, Now);
        var keptSince = session.Lease.After(-session.Outbox.Options.JournalRetention);
        var journalHasMore = _t.Journal is { } journal && DeleteOldest(journal.Table, journal.Id, journal.FinishedAt, keptSince);
        return inboxHasMore || journalHasMore;
    }

    private bool DeleteOldest(Sql table, Sql id, Sql time, Sql until)
    {
        Sql isExpired = $"{time} <= {until}";
        List<Guid> Find(Sql from, int count, Sql locking) => session.Query(
            $"SELECT {id} FROM {from} WHERE {isExpired} ORDER BY {time} {_dialect.Limit(count)} {locking}",
            static reader => reader.IdAt(0));
        int Delete() => Find(_dialect.Locking(table), IOutboxStore.BatchSize, _dialect.SkipLocked) is { Count: > 0 } ids
            ? session.Execute(_dialect.ChangeEach($"DELETE FROM {table}", id, ids, isExpired))
            : 0;

        // Looked for first, so that an idle worker takes no write lock.
        return Find(_dialect.Unblocked(table), count: 1, Sql.Empty).Count > 0 && session.InTransaction(Delete) >= IOutboxStore.BatchSize;
    }
}
