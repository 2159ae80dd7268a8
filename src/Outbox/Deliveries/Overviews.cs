namespace Phased.Outbox;

/// <summary>Adds up the overviews of several outboxes.</summary>
internal static class Overviews
{
    public static OutboxOverview Sum(IReadOnlyCollection<OutboxOverview> all, OutboxDirectory directory)
    {
        var observers = all.SelectMany(static overview => overview.Observers).GroupBy(backlog => directory.CurrentNameOf(backlog.Observer));
        return new([.. observers.Select(Sum).OrderBy(static backlog => backlog.Observer, StringComparer.Ordinal)], SumHistories(all));
    }

    private static ObserverBacklog Sum(IGrouping<string, ObserverBacklog> parts)
    {
        var counts = parts.SelectMany(static part => part.Counts).GroupBy(static count => count.Key, static count => count.Value);
        return new(parts.Key, counts.ToDictionary(static state => state.Key, static state => state.Sum()))
        {
            OldestDueAt = parts.Min(static part => part.OldestDueAt),
            LastFailedAt = parts.Max(static part => part.LastFailedAt),
            SlowSince = parts.Min(static part => part.SlowSince),
        };
    }

    /// <summary>Each ends now, whatever its database's clock says.</summary>
    private static List<HistoryPoint> SumHistories(IEnumerable<OutboxOverview> all) =>
    [
        .. all.SelectMany(static overview => overview.History.Index())
            .GroupBy(static point => point.Index, static point => point.Item)
            .Select(static same => new HistoryPoint(
                same.Max(static point => point.At), same.Sum(static point => point.Backlog), same.Sum(static point => point.Failures))),
    ];
}
