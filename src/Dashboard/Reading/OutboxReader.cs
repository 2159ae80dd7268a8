using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;

namespace Phased.Dashboard;

/// <summary>Reads the figures of the outboxes, which an application may not have, and whose databases may be away.</summary>
internal sealed class OutboxReader
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);

    private readonly PhasedLog _log;
    private readonly IOptions<EventCheckOptions> _thresholds;
    private readonly CancellationToken _stopping;
    private readonly OutboxAdmin? _admin;
    private readonly DeliveryBrowser? _browser;
    private readonly IOutboxReplacement? _replacement;
    private readonly SharedReading<OutboxFigures> _figures;
    private readonly SharedReading<IReadOnlyList<DeadLetterGroup>> _groups;

    public OutboxReader(
        PhasedLog log,
        IOptions<EventCheckOptions> thresholds,
        IHostApplicationLifetime? lifetime = null,
        OutboxAdmin? admin = null,
        DeliveryBrowser? browser = null,
        IOutboxReplacement? replacement = null)
    {
        (_log, _thresholds, _admin, _browser, _replacement) = (log, thresholds, admin, browser, replacement);
        _stopping = lifetime?.ApplicationStopping ?? CancellationToken.None;
        _figures = new(token => TryAsync(ReadFiguresAsync, token), figures => CountRows(figures.Overview));
        _groups = new(token => TryAsync(GroupAsync, token), groups => groups.Sum(group => group.Count));
    }

    public bool HasOutbox => _admin is { HasOutbox: true };

    /// <summary>Returns null if there is no outbox.</summary>
    public async Task<OutboxState?> ReadStateAsync(DateTimeOffset now, TimeSpan patience, CancellationToken aborted) =>
        HasOutbox ? new(await _figures.GetAsync(patience, aborted), _admin!.SlowCalls, now, _thresholds.Value.MaxBacklogAge) : null;

    public Task<Snapshot<IReadOnlyList<DeadLetterGroup>>> ReadGroupsAsync(TimeSpan patience, CancellationToken aborted) =>
        _groups.GetAsync(patience, aborted);

    public void Invalidate()
    {
        _figures.Invalidate();
        _groups.Invalidate();
    }

    private static long CountRows(OutboxOverview overview) => overview.Observers.Sum(rows => rows.Counts.Values.Sum());

    private Task<Reading<IReadOnlyList<DeadLetterGroup>>> GroupAsync(CancellationToken cancellation) =>
        _browser!.GroupDeadAsync(new() { State = DeliveryState.Dead }, Patience, cancellation);

    private async Task<Reading<OutboxFigures>> ReadFiguresAsync(CancellationToken cancellation)
    {
        var (overview, unavailable) = await _browser!.ReadOverviewAsync(Patience, cancellation);
        var dead = overview.Observers.Sum(rows => rows.Count(DeliveryState.Dead));
        var status = new OutboxStatus
        {
            Pending = CountRows(overview) - dead,
            Dead = dead,
            OldestDueAt = overview.Observers.Min(rows => rows.OldestDueAt),
        };
        if (_replacement is { Exists: true })
        {
            status = await TimeLimit.AskAsync(Patience, _replacement.GetStatusAsync, cancellation);
        }
        else if (status is { Pending: > 0, OldestDueAt: null } && unavailable.Count == 0)
        {
            // All are scheduled, and only the status says when the first is due.
            status = await TimeLimit.AskAsync(Patience, _admin!.GetStatusAsync, cancellation);
        }

        return new(new(overview, status), unavailable.Count > 0 ? unavailable : status.Unreachable);
    }

    private async Task<Reading<T?>> TryAsync<T>(Func<CancellationToken, Task<Reading<T>>> read, CancellationToken abandoned)
        where T : class
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(abandoned, _stopping);
        try
        {
            var reading = await read(either.Token);
            return new(reading.Value, reading.Unavailable);
        }
        catch (Exception exception)
        {
            _log.OutboxUnreadable(exception);
            var reason = exception is OperationCanceledException ? "Its database did not answer in time." : exception.GetBaseException().Message;
            return new(null, [$"the outbox: {reason}"]);
        }
    }
}
