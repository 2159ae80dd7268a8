using Phased.Health;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>The figures and the alarms at the top of every page.</summary>
internal sealed class Summary(
    View view, Statistics statistics, QueueStalls stalls, OutboxState? outbox, IReadOnlyList<BrokerState> brokers, IReadOnlyList<Run> unfinished)
{
    private Links Links => view.Links;

    public Html Render() => $"""
        <div class="tiles">{Fired()}{Failures()}{Queued()}{(outbox is null ? [] : OutboxTiles(outbox))}{Html.If(view.HasBrokers, BrokersTile())}</div>
        {(outbox is null ? [] : OutboxBanners(outbox))}
        {brokers.Select(BrokerBanners)}
        {statistics.Queues.Select(Stuck).Where(banner => !banner.IsEmpty).Take(MostBanners)}
        {unfinished.Take(MostBanners).Select(InProgress)}
        """;

    private static Html Rate(Series series) => $"<b>{Wording.Number(series.LastMinute)}</b><small>/min</small>{Charts.Bars(series)}";

    private static Html Count(long count) => $"<b>{Wording.Number(count)}</b>";

    private static Html Tile(string id, string title, string link, Html figure, string note, string tone = "") => $"""
        <a id="{id}" class="tile card {tone}" href="{link}">
          <span class="title">{title}</span> <span class="figure">{figure}</span> <span class="note">{note}</span>
        </a>
        """;

    private Html Fired()
    {
        var fired = statistics.Fired();
        return Tile("fired", "Fired", Links.Events(), Rate(fired), $"{Wording.Number(fired.Total)} since the start");
    }

    /// <summary>This instance's count begins at its start, and must not hide the failures that the outbox remembers.</summary>
    private Html Failures()
    {
        var failures = statistics.Failures();
        var note = failures.Total == 0 && outbox is { Failing: > 0 }
            ? $"{Wording.Number(outbox.Failing)} unmended in the outbox"
            : $"{Wording.Number(failures.Total)} since the start";
        return Tile("failures", "Failures", Links.Observers(view: ObserverView.Failing), Rate(failures), note, failures.LastMinute > 0 ? "bad" : "");
    }

    private Html Queued()
    {
        var depths = statistics.Queues.Select(queue => (queue.Observer, queue.Depth)).Where(queue => queue.Depth > 0).ToList();
        var fullest = depths.Count == 0 ? null : view.Names.Of(depths.MaxBy(queue => queue.Depth).Observer);
        var (note, link) = fullest is null
            ? ("all queues are empty", Links.Observers(view: ObserverView.Background))
            : ($"most for {fullest.Text}", Links.Observer(fullest));
        var tone = statistics.Queues.Any(queue => stalls.StuckFor(queue) is not null) ? "bad" : "";
        return Tile("queued", "Queued", link, Count(depths.Sum(queue => queue.Depth)), note, tone);
    }

    private IEnumerable<Html> OutboxTiles(OutboxState state)
    {
        var snapshot = state.Snapshot;
        var status = snapshot.Value?.Status ?? new();

        // A zero from outboxes that were not all read would pass for good news.
        Html Figure(string id, string title, string link, long count, string note, string tone) => snapshot switch
        {
            { IsComplete: true } => Tile(id, title, link, Count(count), note, tone),
            { Freshness: Freshness.NotRead } => Tile(id, title, link, $"<b>?</b>", "not read yet", "waiting"),
            _ when count == 0 => Tile(id, title, link, $"<b>?</b>", "cannot be read", "bad"),
            _ => Tile(id, title, link, $"{Count(count)}<small>or more</small>", note, "bad"),
        };

        var age = status.OldestDueAt switch
        {
            null => status.Pending == 0 ? "nothing is waiting" : "scheduled for later",
            { } due when due > state.ReadAt => $"first due in {Wording.Duration(due - state.ReadAt)}",
            { } due => $"oldest due {Wording.Ago(due, state.ReadAt)}",
        };
        var (advice, deadTone) = status.Dead > 0 ? ("to retry or discard", "bad") : ("nothing to mend", "");
        yield return Figure("backlog", "Outbox backlog", Links.Deliveries(), status.Pending, age, state.IsLate(status.OldestDueAt) ? "bad" : "");
        yield return Figure("dead", "Dead letters", Links.DeadLetters(), status.Dead, advice, deadTone);
    }

    private IEnumerable<Html> OutboxBanners(OutboxState state)
    {
        var snapshot = state.Snapshot;
        yield return Age(snapshot, "The outbox's figures");
        yield return Unavailable(state.Observers.Count == 0 ? "An outbox cannot be read." : "A database is left out.", snapshot.Unavailable);
        if (snapshot.Overdue is { } waited)
        {
            // Nothing says how long a first reading should take, so it is alarming only once it has failed.
            var (tone, title) = snapshot.Freshness == Freshness.NotRead
                ? ("waiting", "The outbox is still being read.")
                : ("bad", "The outbox is not answering.");
            yield return Banner(tone, title, $"Its database was asked {Wording.Duration(waited)} ago.");
        }

        foreach (var slow in SlowCalls(state).Take(MostBanners))
        {
            yield return Banner("bad", "A call has run for over a lease.", slow);
        }
    }

    /// <summary>A zero from brokers that were not all asked would pass for good news.</summary>
    private Html BrokersTile()
    {
        var dead = brokers.Sum(state => state.Dead ?? 0);
        var isComplete = brokers.All(state => state.Dead is not null);
        Html figure = isComplete ? Count(dead) : dead > 0 ? (Html)$"{Count(dead)}<small>or more</small>" : $"<b>?</b>";
        var (note, tone) = brokers.FirstOrDefault(state => state.Faults.Count > 0) switch
        {
            { } troubled => ($"{troubled.Name} has a problem", "bad"),
            _ when dead > 0 => ("to send back or discard", "bad"),
            _ when !isComplete => ("not counted yet", "waiting"),
            _ => ("nothing to mend", ""),
        };
        return Tile("brokers", "Dead letters at brokers", Links.Brokers, figure, note, tone);
    }

    private Html BrokerBanners(BrokerState state)
    {
        var trouble = state.Faults is [var first, ..]
            ? Banner("bad", "A broker needs attention.", $"""{first} <a href="{Links.Broker(state.Broker)}">Open {state.Name}</a>""")
            : Html.Empty;
        return $"{Age(state.Snapshot, $"The figures of {state.Name}")}{trouble}";
    }

    private IEnumerable<Html> SlowCalls(OutboxState state)
    {
        foreach (var call in state.SlowCalls)
        {
            yield return $"""
                {view.Observer(call.Observer)} has been running on {view.Event(call.EventName)} for {Wording.Duration(call.Duration)}.
                <a href="{Links.Delivery(call.Id)}">Open the delivery</a>
                """;
        }

        var here = state.SlowCalls.Select(call => view.Names.StoredNameOf(call.Observer)).ToHashSet();
        foreach (var rows in state.Observers.Where(rows => rows.SlowSince is not null && !here.Contains(rows.Observer)))
        {
            yield return $"""
                {view.Observer(rows.Observer)} has been running for {Wording.Duration(state.ReadAt - rows.SlowSince!.Value)}.
                <a href="{Links.Deliveries(new() { State = DeliveryState.Running, Observer = rows.Observer })}">Open its running deliveries</a>
                """;
        }
    }

    private Html Stuck(IQueueStatus queue) => stalls.StuckFor(queue) is not { } time ? Html.Empty : Banner("bad", "A queue is stuck.", $"""
        {view.Observer(queue.Observer)} holds {Wording.Count(queue.Depth, "event")}, and has finished none for {Wording.Duration(time)}.
        """);

    private Html InProgress(Run run) =>
        Banner("waiting", "In progress:", $"""<a href="{Links.Run(run.Id)}">{run.Plan.Title}</a>, started by {run.User}.""");
}
