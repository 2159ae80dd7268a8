using static Phased.Dashboard.ObserverMarkup;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>The first page: for each event, a line through the phases that forks at the commit, with the observers at its stops.</summary>
internal sealed class EventsPage(View view, Statistics statistics, Listeners listeners, OutboxState? outbox, IReadOnlyList<BrokerState> brokers)
{
    public const int Size = 50;

    /// <param name="events">Those to show.</param>
    /// <param name="search">What the search box has.</param>
    /// <param name="overview">What stands above them.</param>
    public Page Render(Slice<EventEntry> events, string search, Html overview) => new(Section.Events, "Events", $"""
        {overview}
        <div class="heading">
          <h1>What happens when an event is fired</h1>
          <ul class="legend" aria-label="Kinds of observer">
            <li class="inline">called in turn</li><li class="background">queued in memory</li><li class="durable">through the outbox</li>
          </ul>
          {Search(view.Links.Events(), search, "Find an event or observer")}
        </div>
        <div id="list" data-live>
        {events.Items.Select(Card)}
        {Html.If(events.Items.Count == 0, Nothing(search))}
        {events.Pager(page => view.Links.Events(search, page))}
        </div>
        """);

    private Html Nothing(string search)
    {
        Html elsewhere = $"""<a href="{view.Links.Deliveries(new() { Search = search })}">Search the deliveries for it</a>.""";
        Html advice = $"Inject an <code>IEvent&lt;T&gt;</code> or mark a parameter <code>[Observes]</code>, and the event appears here.";
        return search.Length > 0
            ? Notice("Nothing found", $"No event or observer has “{search}” in its name. {Html.If(view.HasOutbox, elsewhere)}")
            : Notice("No events yet", advice);
    }

    private Html Card(EventEntry entry)
    {
        var name = entry.Name;
        var qualifiers = entry.Observers.SelectMany(observer => observer.Info.Qualifiers).Distinct().Select(Qualifier);
        var alias = Tag(name.Alias is not null, name.Alias ?? "", "code");
        var deliveries = Html.If(
            view.HasOutbox && view.Names.DurableEvents.Contains(entry.Type),
            $"""<a href="{view.Links.Deliveries(new() { Event = StoredNames.Of(entry.Type) })}">Its deliveries</a>""");
        return $"""
            <article class="event card" aria-label="{name.Text}" data-key="{name.Full}">
            <header>
              <h2>{name.Text}</h2>
              <p class="about"><span>{name.Home ?? Names.HomeOf(entry.Type)}</span>{alias}{qualifiers}{deliveries}</p>
              {Rate(entry)}
            </header>
            {brokers.SelectMany(state => Received(entry, state))}
            {Html.If(entry.Observers.Length > 0, Flow(entry))}
            {brokers.SelectMany(state => Published(entry, state))}
            {Audience(entry)}
            </article>
            """;
    }

    private IEnumerable<Html> Received(EventEntry entry, BrokerState state) =>
        from subscribed in state.Broker.Subscribed
        where subscribed.Route.EventType == entry.Type
        select Route("Received from", state, $"{BrokerMarkup.Route(state.Broker, subscribed)}{view.DeadLetters(state)}");

    private IEnumerable<Html> Published(EventEntry entry, BrokerState state) =>
        from published in state.Broker.Published
        where published.Route.EventType == entry.Type
        select Route("Published to", state, BrokerMarkup.Route(state.Broker, published.Route));

    private Html Route(string direction, BrokerState state, Html tags) =>
        $"""<p class="route tags"><b>{direction} {view.Broker(state.Broker)}</b> {BrokerMarkup.State(state)} {tags}</p>""";

    private Html Rate(EventEntry entry)
    {
        var fired = statistics.Fired(entry.Type);
        return entry.IsPattern ? (Html)$"""<p class="rate">for every type that matches</p>""" : $"""
            <p class="rate">
              <span><b>{Wording.Number(fired.Total)}</b> fired</span> <span><b>{Wording.Number(fired.LastMinute)}</b>/min</span>{Charts.Bars(fired)}
            </p>
            """;
    }

    private Html Audience(EventEntry entry) => listeners.CountOf(entry.Type) switch
    {
        > 0 and var count => $"""
            <p class="listeners">Heard by {Wording.Count(count, "listener")} of <code>ListenAsync</code> on this instance, after the commit.</p>
            """,
        _ => Html.If(entry.Observers.Length == 0, $"""<p class="unheard">No observer hears this event{(entry.IsPattern ? " as such" : "")}.</p>"""),
    };

    private Html Flow(EventEntry entry)
    {
        var (during, before) = (entry.In(TransactionPhase.InProgress), entry.In(TransactionPhase.BeforeCompletion));
        var inside = during.Length + before.Length;
        Html Stop(TransactionPhase phase, string when, BoundObserver[] observers, int earlier) => $"""
            <section class="stop {phase.ToString()}{(observers.Length == 0 ? " vacant" : "")}">
              <h3><b>{phase.ToString()}</b> <span>{when}</span></h3>
              {Html.If(observers.Length > 0, $"<ol>{observers.Select((one, index) => Observer(entry, one, earlier + index + 1))}</ol>")}
            </section>
            """;

        // The after-phases are one sequence, so AfterCompletion observers stand in both branches, each where it runs.
        return $"""
            <div class="flow">
            {Stop(TransactionPhase.InProgress, "at the fire", during, 0)}
            {Stop(TransactionPhase.BeforeCompletion, "may veto", before, during.Length)}
            {Stop(TransactionPhase.AfterSuccess, "if it commits", entry.In(TransactionPhase.AfterSuccess, TransactionPhase.AfterCompletion), inside)}
            {Stop(TransactionPhase.AfterFailure, "if it rolls back", entry.In(TransactionPhase.AfterFailure, TransactionPhase.AfterCompletion), inside)}
            </div>
            """;
    }

    private Html Observer(EventEntry entry, BoundObserver observer, int position)
    {
        var info = observer.Info;
        var usage = statistics.UsageOf(observer, entry.Type);
        var depth = statistics.QueueDepthOf(observer);
        var calls = usage.Mean is { } mean ? $"{Wording.Count(usage.Calls.Total, "call")} · {Wording.Duration(mean)}" : "no calls yet";
        var name = view.Names.Of(observer);
        var observed = view.Names.Of(info.EventType);
        IEnumerable<Html> tags =
        [
            Tag(info.Phase == TransactionPhase.AfterCompletion, nameof(TransactionPhase.AfterCompletion)),
            .. Settings(observer),
            Html.If(
                info.EventType != entry.Type && !observer.IsRelay,
                $"""<a class="tag" href="{view.Links.Event(observed)}">as {observed.Text}</a>"""),
        ];
        IEnumerable<Html> troubles =
        [
            .. Failures(usage),
            Tag(depth > 0, $"{Wording.Number(depth)} queued", "waiting"),
            .. outbox?.Find(view.Names.StoredNameOf(observer)) is { } rows ? view.Counts(rows, DeliveryState.Dead, DeliveryState.Retrying) : [],
        ];
        return $"""
            <li class="observer {Kind(info)}{(observer.IsEnabled ? "" : " off")}">
              <span class="position">{position}</span>
              <p><a class="name" href="{view.Links.Observer(name)}">{MethodName(observer)}</a>{View.Aside(name)}</p>
              <p class="tags">{tags}</p>
              {Html.If(!entry.IsPattern, $"""<p class="usage"><span>{calls}</span>{troubles}</p>""")}
            </li>
            """;
    }
}
