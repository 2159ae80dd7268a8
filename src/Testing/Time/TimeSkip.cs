namespace Phased;

/// <summary>
/// Skips one span, from due time to due time. A row is moved only when its turn has come, or at the end: if all came nearer together,
/// those that are milliseconds apart would run side by side.
/// </summary>
/// <param name="deliveries">The rows.</param>
/// <param name="span">How much time to skip.</param>
/// <param name="settle">Waits until all that is due has run, with what it has caused.</param>
internal sealed class TimeSkip(IWaitingDeliveries deliveries, TimeSpan span, Func<CancellationToken, Task> settle)
{
    /// <summary>Due times are rounded up, and a database's clock may lag. A row that was scheduled a span ahead is still within it.</summary>
    private static readonly TimeSpan Slack = TimeSpan.FromMilliseconds(5);

    /// <summary>One that is still there has nobody to run it, as when its observer is left out.</summary>
    private readonly HashSet<Wait> _hadTheirTurn = [];

    /// <summary>How much had been skipped when each wait began. Only the rest counts for it.</summary>
    private readonly Dictionary<Wait, TimeSpan> _beganAfter = [];

    private TimeSpan _skipped;

    public async Task RunAsync(CancellationToken cancellationToken)
    {
        var waiting = await SettleAndListAsync(cancellationToken).ConfigureAwait(false);
        while (waiting.MinBy(PlaceInTime) is { } next && TimeUntil(next) - Slack <= span - _skipped)
        {
            await SkipToAsync(next, waiting, cancellationToken).ConfigureAwait(false);
            waiting = await SettleAndListAsync(cancellationToken).ConfigureAwait(false);
        }

        foreach (var rows in waiting.GroupBy(row => span - BeganAfter(row)).Where(static rows => rows.Key > TimeSpan.Zero))
        {
            await deliveries.BringNearerAsync(rows, rows.Key, cancellationToken).ConfigureAwait(false);
        }
    }

    private static Wait WaitOf(WaitingDelivery row) => new(row.Outbox, row.Id, row.DueAt);

    private TimeSpan BeganAfter(WaitingDelivery row) => _beganAfter[WaitOf(row)];

    /// <summary>In ticks, since it may lie beyond the calendar.</summary>
    private long PlaceInTime(WaitingDelivery row) => row.DueAt.UtcTicks + BeganAfter(row).Ticks;

    private TimeSpan TimeUntil(WaitingDelivery row) => row.DueIn - (_skipped - BeganAfter(row));

    private async Task<List<WaitingDelivery>> SettleAndListAsync(CancellationToken cancellationToken)
    {
        await settle(cancellationToken).ConfigureAwait(false);
        var listed = await deliveries.ListAsync(cancellationToken).ConfigureAwait(false);
        var waiting = listed.Where(row => !_hadTheirTurn.Contains(WaitOf(row))).ToList();
        waiting.ForEach(row => _beganAfter.TryAdd(WaitOf(row), _skipped));
        return waiting;
    }

    /// <summary>Makes a row due, and with it those of the same time.</summary>
    private async Task SkipToAsync(WaitingDelivery next, List<WaitingDelivery> waiting, CancellationToken cancellationToken)
    {
        if (TimeUntil(next) > TimeSpan.Zero)
        {
            _skipped += TimeUntil(next);
        }

        var together = waiting.FindAll(row => PlaceInTime(row) == PlaceInTime(next));
        _hadTheirTurn.UnionWith(together.Select(WaitOf));
        foreach (var rows in together.Where(static row => row.DueIn > TimeSpan.Zero).GroupBy(static row => row.DueIn))
        {
            await deliveries.BringNearerAsync(rows, rows.Key, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>A row that has failed waits anew, for another time.</summary>
    private readonly record struct Wait(object Outbox, Guid Id, DateTimeOffset DueAt);
}
