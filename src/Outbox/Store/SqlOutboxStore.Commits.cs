namespace Phased.Outbox;

// How the commit of new rows is sent, and checked if its reply is lost.
internal sealed partial class SqlOutboxStore
{
    public ServerFacts? DescribeServer()
    {
        if (IdentifyServerAsync(Execution.Synchronous).Finish() is not { } identity)
        {
            return null;
        }

        if (_dialect.ListTablesThatMaySkipRows is not { } listTables)
        {
            return new(identity, session.ConnectionString, TablesThatMaySkipRows: null);
        }

        // A trial, so that a missing right fails here and not in the application's save.
        session.Execute(FailIfFenced(Guid.NewGuid()));
        return new(identity, session.ConnectionString, session.Query(listTables, static reader => reader.GetString(0)).ToHashSet());
    }

    public void AppendCommitTo(DbCommand command, Guid fenceId) => session.AppendTo(command, $";\n{FailIfFenced(fenceId)};\nCOMMIT");

    public async ValueTask WriteAloneAsync(
        IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Func<ValueTask> beforeCommit, Execution execution)
    {
        async ValueTask<bool> WriteAsync()
        {
            await (scheduleKeys.Count == 0 ? AppendAsync(rows, execution) : ReplaceAsync(scheduleKeys, rows, execution)).ConfigureAwait(false);
            await beforeCommit().ConfigureAwait(false);
            return true;
        }

        var writing = scheduleKeys.Count == 0
            ? session.InUnguardedTransactionAsync(WriteAsync, execution)
            : session.InTransactionAsync(WriteAsync, execution);
        await writing.ConfigureAwait(false);
    }

    public async ValueTask<FenceResult> FenceAsync(StoredRow row, Guid? fenceId, Execution execution)
    {
        ValueTask<bool> IsInAsync(OutboxTables t) => HasRowsAsync($"SELECT 1 FROM {t.Table} WHERE {t.Id} = {row.Id}", execution);
        if (await IsInAsync(_t).ConfigureAwait(false) || (_t.Journal is { } journal && await IsInAsync(journal).ConfigureAwait(false)))
        {
            return new(HasRow: true, ServerIdentity: null);
        }

        async ValueTask<string?> TakeTheIdAsync()
        {
            var twin = row with { Payload = "{}", Headers = null, OrderKey = null, ScheduleKey = null };
            await AppendAsync([new NewRow(twin, DueAt: null, RowStart.Parked)], execution).ConfigureAwait(false);
            await TakeBackAsync([row.Id], execution).ConfigureAwait(false);
            if (fenceId is { } id)
            {
                await TryRecordAsync(id, execution).ConfigureAwait(false);
            }

            return await IdentifyServerAsync(execution).ConfigureAwait(false);
        }

        return new(HasRow: false, await session.InTransactionAsync(TakeTheIdAsync, execution).ConfigureAwait(false));
    }

    /// <summary>Copies the fence's record, if there is one, and so fails on its key. It gives no result, which would confuse the sender.</summary>
    private Sql FailIfFenced(Guid fenceId) =>
        $"INSERT INTO {_t.Inbox} ({_t.InboxId}, {_t.ExpiresAt}) SELECT {_t.InboxId}, {_t.ExpiresAt} FROM {_t.Inbox} WHERE {_t.InboxId} = {fenceId}";

    private async ValueTask<string?> IdentifyServerAsync(Execution execution) => _dialect.IdentifyServer is { } query
        ? (await session.QueryAsync(query, static reader => reader.TextAt(0), execution).ConfigureAwait(false)).FirstOrDefault()
        : null;
}
