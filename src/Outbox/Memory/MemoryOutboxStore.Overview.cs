namespace Phased.Outbox;

// What the dashboard and the health checks show of a whole outbox.
internal sealed partial class MemoryOutboxStore
{
    private const int MinutesOfHistory = 60;

    public ValueTask<(OutboxStatus Status, TimeSpan Age)> ReadStatusAsync(Execution execution)
    {
        var (status, now) = (Locked(ReadStatus), Now);
        return new((status, status.OldestDueAt < now ? now - status.OldestDueAt.Value : TimeSpan.Zero));
    }

    public ValueTask<OutboxSample> SampleAsync(int deadLetters, Execution execution) =>
        new(new OutboxSample(Locked(ReadStatus), IsComplete: true));

    public ValueTask<OutboxOverview> ReadOverviewAsync(IReadOnlyCollection<Guid>? startedHere, Execution execution) => new(Locked(() =>
    {
        var states = new MemoryStates(outbox, startedHere);
        var backlogs = Rows.Where(static row => row.State != RowState.Done)
            .GroupBy(row => (row.Observer, State: states.Of(row)), static (key, rows) => BacklogOf(key.Observer, key.State, [.. rows]));
        var now = Now;
        var thisMinute = now.AddTicks(-(now.Ticks % TimeSpan.TicksPerMinute));
        var history = Enumerable.Range(1 - MinutesOfHistory, MinutesOfHistory)
            .Select(minutes => PointAt(thisMinute.AddMinutes(minutes), now));
        return new OutboxOverview([.. backlogs], [.. history]);
    }));

    private static ObserverBacklog BacklogOf(string observer, DeliveryState state, List<MemoryRow> rows) =>
        new(observer, new Dictionary<DeliveryState, long> { [state] = rows.Count })
        {
            OldestDueAt = state is DeliveryState.Scheduled or DeliveryState.Dead ? null : rows.Min(static row => row.FirstDueAt),
            LastFailedAt = state is DeliveryState.Retrying or DeliveryState.Dead ? rows.Max(static row => row.FailedAt) : null,
            SlowSince = state == DeliveryState.Running ? rows.Min(static row => row.SlowSince) : null,
        };

    /// <summary>Null while it still waits.</summary>
    private static DateTimeOffset? EndOf(MemoryRow row) => row.State switch
    {
        RowState.Dead or RowState.Discarded => row.FailedAt ?? DateTimeOffset.MinValue,
        RowState.Delivered or RowState.Cancelled => row.FinishedAt,
        _ => null,
    };

    private OutboxStatus ReadStatus()
    {
        var pending = Rows.Where(static row => row.State < RowState.Done).Select(static row => (DateTimeOffset?)row.FirstDueAt).ToList();
        return new() { Pending = pending.Count, Dead = Rows.Count(static row => row.State == RowState.Dead), OldestDueAt = pending.Min() };
    }

    private HistoryPoint PointAt(DateTimeOffset minute, DateTimeOffset now)
    {
        var end = minute.AddMinutes(1);
        return new(
            minute,
            Backlog: RowsAndRecords.Count(row => row.FirstDueAt < end && row.FirstDueAt <= now && !(EndOf(row) < end)),
            Failures: RowsAndRecords.Count(row => row.FailedAt >= minute && row.FailedAt < end));
    }
}
