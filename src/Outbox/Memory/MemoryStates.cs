namespace Phased.Outbox;

/// <summary>The <see cref="DeliveryState"/> of rows in memory at one moment, by the rules of <see cref="RowStates"/>.</summary>
/// <param name="outbox">An outbox whose lock the caller holds.</param>
/// <param name="startedHere">See <see cref="RowFilter.StartedHere"/>.</param>
internal sealed class MemoryStates(MemoryOutbox outbox, IReadOnlyCollection<Guid>? startedHere = null)
{
    private readonly DateTimeOffset _now = MemoryOutbox.Now;

    /// <summary>The first row of each key and observer.</summary>
    private HashSet<MemoryRow> Heads => field ??=
    [
        .. outbox.Tables.Rows.Values.Where(static row => row.OrderKey is not null)
            .OrderBy(static row => row.PlaceOnKey)
            .DistinctBy(static row => (row.OrderKey, row.Observer)),
    ];

    public DeliveryState Of(MemoryRow row) => row switch
    {
        { State: >= RowState.Delivered } => (DeliveryState)row.State,
        { State: RowState.Dead } => DeliveryState.Dead,
        { State: RowState.Done } => DeliveryState.Delivered,
        { Waits: true } => row.DueAt is not null && Heads.Contains(row) ? DeliveryState.Due : DeliveryState.Blocked,
        _ when !(row.DueAt > _now) => DeliveryState.Due,
        { Lease: not null } => HasStarted(row) ? DeliveryState.Running : DeliveryState.Due,
        _ when HasFailed(row) => DeliveryState.Retrying,
        _ => row.OrderKey is null ? DeliveryState.Scheduled : DeliveryState.Due,
    };

    private bool HasStarted(MemoryRow row) => startedHere is null || row.Lease != outbox || startedHere.Contains(row.Id);

    /// <summary>A row that was put off, or whose attempt was broken off, has a failure and no attempt.</summary>
    private bool HasFailed(MemoryRow row) => row.Attempts > 0 || (row.FailedAt is not null && row.FirstDueAt <= _now);
}
