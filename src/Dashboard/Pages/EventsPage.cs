using static Phased.Dashboard.ObserverMarkup;

namespace Phased.Dashboard;

/// <summary>The first page: for each event, a line through the phases that forks at the commit, with the observers at its stops.</summary>
internal sealed class EventsPage(Links links, Statistics statistics)
{
    public const int Size = 50;

    public Page Render(Slice<EventEntry> events, string search) => new(Section.Events, "Events", $"""
        <div class="heading">
          <h1>What happens when an event is fired</h1>
          <ul class="legend" aria-label="Kinds of observer">
            <li class="inline">called in turn</li><li class="background">queued in memory</li><li class="durable">through the outbox</li>
          </ul>
          {Layout.Search(links.Events(), search, "Find an event or observer")}
        </div>
        <div id="list" data-live>
        {events.Items.Select(Card)}
        {Html.If(events.Items.Count == 0, Nothing(search))}
        {events.Pager(page => links.Events(search, page))}
        </div>
        """);

    private static Html Nothing(string search) => search.Length > 0
        ? Layout.Notice("Nothing found", $"No event or observer has “{search}” in its name.")
        : Layout.Notice("No events yet", $"Inject an <code>IEvent&lt;T&gt;</code> or mark a parameter <code>[Observes]</code>, and the event appears here.");

    private Html Card(EventEntry entry)
    {
        var fired = statistics.Fired(entry.Type);
        var qualifiers = entry.Observers.SelectMany(observer => observer.Info.Qualifiers).Distinct();
        var home = entry.Type switch
        {
            { IsGenericParameter: true } => null,
            { DeclaringType: { } outer } => $"{outer.Namespace}.{TypeNames.Of(outer)}".TrimStart('.'),
            var type => type.Namespace,
        };
        Html rate = $"""
            <p class="rate"><span><b>{Wording.Number(fired.Total)}</b> fired</span> <span><b>{Wording.Number(fired.LastMinute)}</b>/min</span>{Summary.Bars(fired)}</p>
            """;
        return $"""
            <article class="event card" aria-label="{entry.Name}">
            <header>
              <h2>{entry.Name}</h2>
              <p class="about"><span>{home}</span>{Tag(entry.StoredName is not null, entry.StoredName ?? "", "code")}{qualifiers.Select(Qualifier)}</p>
              {(entry.IsPattern ? $"""<p class="rate">for every type that matches</p>""" : rate)}
            </header>
            {(entry.Observers.Length > 0 ? Flow(entry) : $"""<p class="unheard">No observer hears this event{(entry.IsPattern ? " as such" : "")}.</p>""")}
            </article>
            """;
    }

    private Html Flow(EventEntry entry)
    {
        var (during, before) = (entry.In(TransactionPhase.InProgress), entry.In(TransactionPhase.BeforeCompletion));
        var inside = during.Length + before.Length;
        Html Stop(TransactionPhase phase, string when, BoundObserver[] observers, int earlier) => $"""
            <section class="stop {phase.ToString()}{(observers.Length == 0 ? " vacant" : "")}">
              <h3><b>{phase.ToString()}</b> <span>{when}</span></h3>
              {Html.If(observers.Length > 0, $"<ol>{observers.Select((observer, index) => Observer(entry, observer, earlier + index + 1))}</ol>")}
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
        IEnumerable<Html> tags =
        [
            Tag(info.Phase == TransactionPhase.AfterCompletion, nameof(TransactionPhase.AfterCompletion)),
            .. Settings(observer),
            Tag(info.EventType != entry.Type && !observer.IsRelay, $"as {TypeNames.Of(info.EventType)}"),
        ];
        return $"""
            <li class="observer {Kind(info)}{(observer.IsEnabled ? "" : " off")}">
              <span class="position">{position}</span>
              <a class="name" href="{links.Observers(observer.Origin.Name)}">{Name(observer)}</a>
              <p class="tags">{tags}</p>
              {Html.If(!entry.IsPattern, $"""<p class="usage"><span>{calls}</span>{Failures(usage)}{Tag(depth > 0, $"{Wording.Number(depth)} queued", "waiting")}</p>""")}
            </li>
            """;
    }
}
