namespace Phased.Outbox;

/// <summary>The store of a database in memory, which answers as <see cref="SqlOutboxStore"/> does. This part writes.</summary>
/// <param name="outbox">The outbox.</param>
/// <param name="transaction">The application's transaction, if the store has joined one.</param>
internal sealed partial class MemoryOutboxStore(MemoryOutbox outbox, EventTransaction? transaction = null) : IOutboxStore
{
    private readonly MemoryTables _tables = outbox.Tables;

    private static DateTimeOffset Now => MemoryOutbox.Now;

    private IEnumerable<MemoryRow> Rows => _tables.Rows.Values;

    /// <summary>They are never missing.</summary>
    public ValueTask CreateTablesAsync(Execution execution) => ValueTask.CompletedTask;

    public ValueTask<string?> LocateAsync(Execution execution) => new((string?)null);

    public ValueTask AppendAsync(IReadOnlyList<NewRow> rows, Execution execution) => ChangeAsync(() => Insert(rows));

    public ValueTask ReplaceAsync(IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Execution execution) => ChangeAsync(() =>
    {
        bool IsUnleased(MemoryRow row) => row.Lease is null || (row.Lease != outbox && row.DueAt <= Now);
        var replaced = Rows.Where(row => row.Content.ScheduleKey is { } key && scheduleKeys.Contains(key) && IsUnleased(row)).ToList();
        replaced.ForEach(row => outbox.Remove(row, RowState.Cancelled));
        Insert(rows);
    });

    public bool TryAppendTo(DbCommand command, IReadOnlyList<NewRow> rows) => false;

    public void AppendCommitTo(DbCommand command, Guid fenceId) => throw new NotSupportedException("An outbox in memory has no commands.");

    /// <summary>There is no reply that could be lost, and so nothing to call before it.</summary>
    public ValueTask WriteAloneAsync(
        IReadOnlyCollection<long> scheduleKeys, IReadOnlyList<NewRow> rows, Func<ValueTask> beforeCommit, Execution execution) =>
        ReplaceAsync(scheduleKeys, rows, execution);

    /// <summary>Its rows are stored after the outcome is known, so they show nothing of it.</summary>
    public ValueTask<FenceResult> FenceAsync(StoredRow row, Guid? fenceId, Execution execution) => new(new FenceResult(HasRow: false, null));

    public ServerFacts? DescribeServer() => null;

    public ValueTask TakeBackAsync(IReadOnlyList<Guid> ids, Execution execution) =>
        ChangeAsync(() => outbox.Find(ids).ForEach(row => _tables.Rows.Remove(row.Id)));

    /// <summary>Like a unique index, it waits for another transaction that has written the same record.</summary>
    public async ValueTask<bool> TryRecordAsync(Guid id, Execution execution)
    {
        var mine = new InboxRecord(MemoryOutbox.After(outbox.Options.InboxRetention), InboxRecord.CommitOf(transaction));
        while (TryAdd(id, mine) is { } earlier)
        {
            if (earlier.Stored == mine.Stored || await earlier.Stored.WaitAsync(execution.CancellationToken).ConfigureAwait(false))
            {
                return false;
            }
        }

        return true;
    }

    public ValueTask<bool> HasRecordAsync(Guid id, Execution execution) => new(Locked(() => _tables.Inbox.GetValueOrDefault(id)?.IsStored == true));

    public bool DeleteExpiredRecords() => Locked(() =>
    {
        var (now, keptSince) = (Now, MemoryOutbox.After(-outbox.Options.JournalRetention));
        _tables.Inbox.Where(record => record.Value.ExpiresAt <= now).ToList().ForEach(record => _tables.Inbox.Remove(record.Key));
        _tables.Journal.RemoveAll(record => outbox.HasJournal && record.FinishedAt <= keptSince);
        return false;
    });

    private T Locked<T>(Func<T> work)
    {
        using (_tables.Enter())
        {
            return work();
        }
    }

    private ValueTask ChangeAsync(Action change)
    {
        _tables.Change(transaction, change);
        return ValueTask.CompletedTask;
    }

    /// <summary>Returns the record that is in the way, if one is.</summary>
    private InboxRecord? TryAdd(Guid id, InboxRecord record) => Locked(() =>
    {
        if (_tables.Inbox.GetValueOrDefault(id) is { Stored: not { IsCompleted: true, Result: false } } earlier)
        {
            return earlier;
        }

        _tables.Inbox[id] = record;
        return null;
    });

    private void Insert(IReadOnlyList<NewRow> rows)
    {
        foreach (var added in rows)
        {
            var row = _tables.Rows[added.Row.Id] = new MemoryRow(added.Row, ++_tables.LastSeq) { FirstDueAt = added.DueAt?.ToUniversalTime() ?? Now };
            if (added.Start == RowStart.Leased)
            {
                outbox.Lease(row);
            }
            else if (added.Start == RowStart.Free)
            {
                row.DueAt = row.FirstDueAt;
            }
        }
    }
}
