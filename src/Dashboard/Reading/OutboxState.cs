namespace Phased.Dashboard;

/// <summary>The rows of each observer, and their totals.</summary>
internal sealed record OutboxFigures(OutboxOverview Overview, OutboxStatus Status);

/// <summary>What one page knows of the outboxes, and what in that is alarming.</summary>
/// <param name="Snapshot">What the databases said, which covers all instances.</param>
/// <param name="SlowCalls">The slow calls of this instance, which are known without a database.</param>
/// <param name="Now">The time of the request.</param>
/// <param name="MaxBacklogAge">How long a delivery may be overdue.</param>
internal sealed record OutboxState(Snapshot<OutboxFigures> Snapshot, IReadOnlyList<SlowCall> SlowCalls, DateTimeOffset Now, TimeSpan MaxBacklogAge)
{
    public IReadOnlyList<ObserverBacklog> Observers => Snapshot.Value?.Overview.Observers ?? [];

    /// <summary>Ages are taken at this time, so that an old reading does not make a backlog look late.</summary>
    public DateTimeOffset ReadAt => Snapshot.Freshness == Freshness.Current ? Now : Now - Snapshot.Age;

    /// <summary>How many deliveries have failed and are not mended.</summary>
    public long Failing => Observers.Sum(rows => rows.Failing);

    public ObserverBacklog? Find(string? storedName) => Observers.FirstOrDefault(rows => rows.Observer == storedName);

    public bool IsLate(DateTimeOffset? dueAt) => ReadAt - dueAt > MaxBacklogAge;

    public bool IsTroubled(ObserverBacklog rows) => rows.Failing > 0 || rows.SlowSince is not null || IsLate(rows.OldestDueAt);
}

internal static class ObserverBacklogs
{
    extension(ObserverBacklog rows)
    {
        public long Failing => rows.Count(DeliveryState.Dead) + rows.Count(DeliveryState.Retrying);

        public long Count(DeliveryState state) => rows.Counts.GetValueOrDefault(state);
    }
}
