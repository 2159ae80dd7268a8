namespace Phased.Outbox;

// How an operator finds single deliveries, and changes them.
internal sealed partial class MemoryOutboxStore
{
    private IEnumerable<MemoryRow> RowsAndRecords => outbox.HasJournal ? Rows.Concat(_tables.Journal) : Rows;

    public ValueTask<RowPage> ReadDeliveriesAsync(RowFilter filter, PageRequest page, Execution execution) => new(Locked(() =>
    {
        var states = new MemoryStates(outbox, filter.StartedHere);
        var rows = Matching(filter, states).OrderBy(static row => row.Id, Comparer<Guid>.Create(page.Compare)).Take(page.Count).ToList();
        return new RowPage(
            rows.ConvertAll(row => DeliveryOf(row, states.Of(row), page)), ReadTo: rows.Count == page.Count ? rows[^1].Id : null);
    }));

    public ValueTask<long> CountDeliveriesAsync(RowFilter filter, Execution execution) =>
        new(Locked(() => Matching(filter, new MemoryStates(outbox, filter.StartedHere)).LongCount()));

    public ValueTask<StoredRow?> ReadTextAsync(StoredRow row, Execution execution) =>
        new(Locked(() => WithText(row, RowsAndRecords.Where(found => found.Id == row.Id))));

    public ValueTask<KeyHead?> ReadHeadAsync(long orderKey, string observer, Execution execution) => new(Locked(() =>
    {
        var line = Rows.Where(row => row.OrderKey == orderKey && row.Observer == observer).OrderBy(static row => row.PlaceOnKey).ToList();
        var followers = line.Skip(1).Take(DeliveryDetails.MostCounted).Count(static row => row.State != RowState.Done);
        return line.Count == 0 ? null : new KeyHead(line[0].Id, followers);
    }));

    public ValueTask<OutboxMark> ReadMarkAsync(Execution execution) =>
        new(Locked(() => new OutboxMark(Now, Rows.Select(static row => row.Seq).DefaultIfEmpty().Max())));

    public ChangeResult Retry(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf)
    {
        void MakeDue(MemoryRow row)
        {
            row.DueAt = Now;
            if (state != DeliveryState.Retrying)
            {
                (row.State, row.Attempts, row.FirstDueAt) = (RowState.Ready, 0, row.DueAt.Value);
            }
        }

        return Locked(() => Change(StillIn(rows, state, asOf), MakeDue));
    }

    public ChangeResult Discard(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf) => Locked(() =>
    {
        var discarded = StillIn(rows, state, asOf);
        discarded.ForEach(row => outbox.Remove(row, RowState.Discarded));
        var withKeys = discarded.Where(static row => row.OrderKey is not null);
        foreach (var ordered in withKeys.GroupBy(static row => row.Observer, static row => row.Content))
        {
            new MemoryKeyTurns(outbox, new TurnRequest([ordered.Key], [.. ordered], Candidates: [], TakesHeads: false)).WakeHeads();
        }

        return Changed(discarded);
    });

    public ValueTask<bool> IsDeadAsync(Guid id, Execution execution) => new(Locked(() => outbox.Find([id]) is [{ State: RowState.Dead }]));

    private static StoredDelivery DeliveryOf(MemoryRow row, DeliveryState state, PageRequest page)
    {
        var read = row.Read() with { Attempts = row.Attempts + (row.State == RowState.Done ? 1 : 0) };
        var dueAt = row.Lease is null ? row.DueAt : row.FirstDueAt;
        return new(page.IsBrief ? read with { Payload = null } : read, state)
        {
            Error = page.IsBrief && row.Error?.Length > PageRequest.BriefErrorLength
                ? row.Error[..PageRequest.BriefErrorLength]
                : row.Error,
            FailedAt = row.FailedAt,
            SlowSince = state == DeliveryState.Running ? row.SlowSince : null,
            FirstDueAt = row.FirstDueAt,
            DueAt = state is DeliveryState.Due or DeliveryState.Retrying or DeliveryState.Scheduled ? dueAt : null,
            FinishedAt = row.State >= RowState.Delivered ? row.FinishedAt : null,
        };
    }

    private List<MemoryRow> StillIn(IReadOnlyList<StoredRow> rows, DeliveryState state, DateTimeOffset asOf)
    {
        var states = new MemoryStates(outbox);
        return outbox.Find(rows).FindAll(row => states.Of(row) == state && !(row.FailedAt > asOf));
    }

    private IEnumerable<MemoryRow> Matching(RowFilter filter, MemoryStates states)
    {
        var first = filter.WaitsFor is { } id ? _tables.Rows.GetValueOrDefault(id) : null;
        return
            from row in RowsAndRecords
            let content = row.Content
            where filter.Ids?.Contains(row.Id) != false
            where filter.Above is not { } above || row.Id > above
            where filter.Below is not { } below || row.Id < below
            where filter.EventId is null || content.EventId == filter.EventId
            where filter.CausedBy is not { } cause
                || content.Headers?.Contains(RowFormat.HeaderOfCause(cause), StringComparison.Ordinal) == true
            where filter.State is null || states.Of(row) == filter.State
            where filter.Observers?.Contains(row.Observer) != false
            where filter.EventNames?.Contains(content.EventName) != false
            where filter.SubjectKey is null || content.SubjectKey is null || content.SubjectKey == filter.SubjectKey
            where filter.Word is null || content.Payload!.Contains(filter.Word, StringComparison.OrdinalIgnoreCase)
            where filter.WaitsFor is null
                || (first?.OrderKey is not null && (row.OrderKey, row.Observer) == (first.OrderKey, first.Observer))
            where !(row.FailedAt > filter.AsOf || row.FinishedAt > filter.AsOf)
            where row.State >= RowState.Delivered || !(row.Seq > filter.LastSeq)
            select row;
    }
}
