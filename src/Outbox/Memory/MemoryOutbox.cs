namespace Phased.Outbox;

/// <summary>
/// One instance's side of an outbox in memory. It is the mark of that instance's leases. Call its methods under the tables' lock.
/// </summary>
internal sealed class MemoryOutbox(MemoryTables tables, OutboxOptions options, bool hasJournal)
{
    /// <summary>In whole milliseconds, as a database has it.</summary>
    public static DateTimeOffset Now => DateTimeOffset.FromUnixTimeMilliseconds(DateTimeOffset.UtcNow.ToUnixTimeMilliseconds());

    public MemoryTables Tables => tables;

    public OutboxOptions Options => options;

    public bool HasJournal => hasJournal;

    /// <summary>A time that the calendar does not have becomes its first or last.</summary>
    public static DateTimeOffset Add(DateTimeOffset time, TimeSpan span) =>
        new(Math.Clamp(long.CreateSaturating((Int128)time.UtcTicks + span.Ticks), 0, DateTimeOffset.MaxValue.Ticks), TimeSpan.Zero);

    public static DateTimeOffset After(TimeSpan delay) => Add(Now, delay);

    /// <summary>Those of some rows that are still there.</summary>
    public List<MemoryRow> Find(IEnumerable<Guid> ids) => [.. ids.Select(tables.Rows.GetValueOrDefault).OfType<MemoryRow>()];

    public List<MemoryRow> Find(IEnumerable<StoredRow> rows) => Find(rows.Select(static row => row.Id));

    /// <summary>Those that are leased to this instance.</summary>
    public List<MemoryRow> FindMine(IEnumerable<Guid> ids) => Find(ids).FindAll(row => row.Lease == this);

    public List<MemoryRow> FindMine(IEnumerable<StoredRow> rows) => FindMine(rows.Select(static row => row.Id));

    public void Lease(MemoryRow row) => (row.Lease, row.DueAt) = (this, After(options.EffectiveLease));

    public void GiveTurn(MemoryRow row)
    {
        row.Waits = false;
        Lease(row);
    }

    /// <summary>The one way in which a finished row leaves. With a journal, it becomes a record there.</summary>
    /// <param name="row">The row.</param>
    /// <param name="ending">What has become of it: delivered, discarded or cancelled.</param>
    public void Remove(MemoryRow row, RowState ending)
    {
        if (!tables.Rows.Remove(row.Id) || !hasJournal)
        {
            return;
        }

        // The attempt of a row that is on trial was counted beforehand.
        row.Attempts += ending == RowState.Delivered && row.State != RowState.OnTrial ? 1 : 0;
        row.State = ending;
        row.FinishedAt ??= Now;
        row.Release(dueAt: null);
        tables.Journal.Add(row);
    }
}
