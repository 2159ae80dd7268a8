namespace Phased.Dashboard;

/// <summary>The figures at the top of every page.</summary>
internal sealed class Summary(Links links, Statistics statistics, IReadOnlyList<IQueueStatus> queues, OutboxState? outbox, DateTimeOffset now)
{
    private const int MostBanners = 5;

    public bool HasOutbox => outbox is not null;

    public Html Render()
    {
        var (fired, failures) = (statistics.Fired(), statistics.Failures());
        var depths = queues.Select(queue => (queue.Observer, queue.Depth)).Where(queue => queue.Depth > 0).ToList();
        var deepest = depths.Count == 0 ? "all queues are empty" : $"most for {depths.MaxBy(queue => queue.Depth).Observer.Name}";
        return $"""
            <div class="tiles">
            {Tile("fired", "Fired", links.Events(), Rate(fired), $"{Wording.Number(fired.Total)} since the start", isAlarming: false)}
            {Tile("failures", "Failures", links.Observers(view: ObserverView.Failing), Rate(failures), $"{Wording.Number(failures.Total)} since the start", failures.LastMinute > 0)}
            {Tile("queued", "Queued", links.Observers(view: ObserverView.Background), Count(depths.Sum(queue => queue.Depth)), deepest, isAlarming: false)}
            {(outbox?.Status is { } status ? Outbox(status) : Html.Empty)}
            </div>
            {Html.If(outbox?.Fault is not null, $"""<p class="banner bad"><b>The outbox cannot be read.</b> {outbox?.Fault}</p>""")}
            {(outbox?.Status?.Unreachable ?? []).Take(MostBanners).Select(Unreachable)}
            {(outbox?.SlowCalls ?? []).Take(MostBanners).Select(Slow)}
            """;
    }

    /// <summary>A bar for each second of the last minute.</summary>
    public static Html Bars(Series series)
    {
        const int Height = 24;
        var most = Math.Max(series.Seconds.Max(), 2);
        var bars = series.Seconds.Select(Html (count, second) => Html.If(count > 0, $"M{second}.5 {Height}v-{Math.Max(2, count * Height / most)}"));
        return $"""<svg class="bars" viewBox="0 0 {Tally.Seconds} {Height}" preserveAspectRatio="none" aria-hidden="true"><path d="{bars}"/></svg>""";
    }

    private static Html Rate(Series series) => $"<b>{Wording.Number(series.LastMinute)}</b><small>/min</small>{Bars(series)}";

    private static Html Count(long count) => $"<b>{Wording.Number(count)}</b>";

    private static Html Tile(string id, string title, string link, Html figure, string note, bool isAlarming) => $"""
        <a id="{id}" class="tile card{(isAlarming ? " bad" : "")}" href="{link}">
          <span class="title">{title}</span> <span class="figure">{figure}</span> <span class="note">{note}</span>
        </a>
        """;

    private static Html Unreachable(string outbox) => $"""<p class="banner bad"><b>A database is left out.</b> Cannot read {outbox}</p>""";

    private Html Slow(SlowCall call) => $"""
        <p class="banner bad"><b>A call has run for over a lease.</b> <a href="{links.Observers(call.Observer.Name)}">{call.Observer.Name}</a>
        has been running on {call.EventName} for {Wording.Duration(call.Duration)}.</p>
        """;

    private Html Outbox(OutboxStatus status)
    {
        var age = status.OldestDueAt switch
        {
            null => "nothing is waiting",
            { } due when due > now => $"first due in {Wording.Duration(due - now)}",
            { } due => $"oldest due {Wording.Ago(due, now)}",
        };
        return $"""
            {Tile("backlog", "Outbox backlog", links.Observers(view: ObserverView.Background), Count(status.Pending), age, isAlarming: false)}
            {Tile("dead", "Dead letters", links.DeadLetters(), Count(status.Dead), status.Dead > 0 ? "to retry or discard" : "nothing to mend", status.Dead > 0)}
            """;
    }
}
