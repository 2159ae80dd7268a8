namespace Phased.Outbox;

// The records of what has had its effect on this database.
internal sealed partial class SqlOutboxStore
{
    public async ValueTask<bool> TryRecordAsync(Guid id, Execution execution)
    {
        var skip = _dialect.SkipDuplicate;
        if (skip is null && await HasRecordAsync(id, execution).ConfigureAwait(false))
        {
            return false;
        }

        var expiresAt = session.Lease.After(session.Outbox.Options.InboxRetention);
        return await InsertRecordAsync(id, expiresAt, skip ?? Sql.Empty, execution).ConfigureAwait(false) == 1;
    }

    public ValueTask<bool> HasRecordAsync(Guid id, Execution execution) =>
        HasRowsAsync($"SELECT 1 FROM {_t.Inbox} WHERE {_t.InboxId} = {id}", execution);

    private async ValueTask<int> InsertRecordAsync(Guid id, Sql expiresAt, Sql onConflict, Execution execution)
    {
        await session.Outbox.InboxPadding.PrepareAsync(session, execution).ConfigureAwait(false);
        var (names, values) = session.Outbox.InboxPadding.Current;
        return await session.ExecuteAsync($"{SqlDialect.InsertRecords(_t, [id], expiresAt, names, values)} {onConflict}", execution)
            .ConfigureAwait(false);
    }
}
