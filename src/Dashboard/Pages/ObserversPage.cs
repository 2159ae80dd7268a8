using static Phased.Dashboard.ObserverMarkup;
using static Phased.Dashboard.Parts;

namespace Phased.Dashboard;

/// <summary>A row for each observer: its calls, its queue or its rows in the outbox, and its latest failure.</summary>
internal sealed class ObserversPage(View view, Statistics statistics, OutboxState? outbox, int queueCapacity)
{
    public const int Size = 100;

    public bool Shows(ObserverView choice, ObserverEntry entry) => choice switch
    {
        ObserverView.Failing => entry.Usage.Latest is not null || (RowsOf(entry.Observer) is { } rows && outbox!.IsTroubled(rows)),
        ObserverView.Background => entry.Observer.Info.IsBackground,
        _ => true,
    };

    public Page Render(Slice<ObserverEntry> observers, string search, ObserverView chosen)
    {
        var links = view.Links;
        Html Choice(ObserverView choice) =>
            $"""<a href="{links.Observers(search, choice)}"{Html.If(choice == chosen, $" aria-current=\"true\"")}>{choice.ToString()}</a>""";

        var keepChoice = Hidden("show", chosen == ObserverView.All ? null : chosen.ToString());
        return new(Section.Observers, "Observers", $"""
            <div class="heading">
              <h1>Observers</h1>
              <nav class="choices" aria-label="Which observers">{Enum.GetValues<ObserverView>().Select(Choice)}</nav>
              {Search(links.Observers(), search, "Find an observer or event", keepChoice)}
            </div>
            <div id="list" data-live>
            {(observers.Items.Count > 0 ? Table(observers.Items) : Nothing(search, chosen))}
            {observers.Pager(page => links.Observers(search, chosen, page))}
            </div>
            """);
    }

    private ObserverBacklog? RowsOf(BoundObserver observer) => outbox?.Find(view.Names.StoredNameOf(observer));

    private Html Nothing(string search, ObserverView chosen) => outbox switch
    {
        _ when search.Length > 0 || chosen != ObserverView.Failing => Notice("Nothing found", $"No observer matches."),
        { Snapshot.IsComplete: false } =>
            Notice("Not known", $"No observer has failed on this instance since it started, but the outbox has not been read whole."),
        { Failing: > 0 } => Notice("Failures of other observers", $"""
            <a href="{view.Links.Home}">The outbox has failed deliveries</a> for observers that this instance does not have.
            """),
        _ => Notice("No failures", $"No observer has failed since this instance started."),
    };

    private Html Table(IEnumerable<ObserverEntry> entries) => $"""
        <div class="card"><table class="observers">
        <thead><tr>
          <th>Observer</th><th>Event</th><th>Phase</th>
          <th class="number">Calls</th><th class="number">Per minute</th><th class="number">Mean time</th><th>Queue</th>
        </tr></thead>
        {entries.Select(Rows)}
        </table></div>
        """;

    /// <summary>The key keeps an unfolded stack trace with its observer when the list changes.</summary>
    private Html Rows(ObserverEntry entry)
    {
        var (observer, name, usage) = entry;
        var info = observer.Info;
        return $"""
            <tbody data-key="{name.Full} {name.Alias} {info.EventType.ToString()} {string.Join(' ', info.Qualifiers)}">
            <tr>
              <th scope="row">
                <a class="name" href="{view.Links.Observer(name)}" title="{name.Full}">{MethodName(observer)}</a>{View.Aside(name)}
                <p class="tags">{Settings(observer)}{Failures(usage)}</p>
              </th>
              <td data-label="Event" class="half">{view.Event(info.EventType)}</td>
              <td data-label="Phase" class="half"><span class="phase {info.Phase.ToString()}">{info.Phase.ToString()}</span></td>
              <td data-label="Calls" class="number">{Wording.Number(usage.Calls.Total)}</td>
              <td data-label="Per minute" class="number">{Wording.Number(usage.Calls.LastMinute)}</td>
              <td data-label="Mean time" class="number">{(usage.Mean is { } mean ? Wording.Duration(mean) : "–")}</td>
              <td data-label="Queue" class="queue{(info.IsDurable ? " full" : "")}">{(info.IsDurable ? Outbox(observer) : Queue(observer))}</td>
            </tr>
            {(usage.Latest is { } failure ? Latest(failure) : Html.Empty)}
            </tbody>
            """;
    }

    private Html Outbox(BoundObserver observer)
    {
        if (outbox is null || view.Names.StoredNameOf(observer) is not { } stored)
        {
            return $"outbox";
        }

        var rows = outbox.Find(stored) is { } found ? view.Backlog(found, outbox) : Html.Empty;
        var unknown = Tag(!outbox.Snapshot.IsComplete, "outbox not read whole", "waiting");
        return $"""<p class="tags">{rows}{unknown} <a href="{view.Links.Deliveries(new() { Observer = stored })}">Its deliveries</a></p>""";
    }

    private Html Queue(BoundObserver observer)
    {
        var depth = statistics.QueueDepthOf(observer);
        return !observer.Info.IsBackground ? (Html)$"–" : $"""
            {Wording.Number(depth)} of {Wording.Number(queueCapacity)}
            <meter value="{depth}" max="{queueCapacity}" high="{queueCapacity * 4L / 5}" optimum="0" aria-label="Queue depth"></meter>
            """;
    }

    private Html Latest(Failure failure) => $"""
        <tr class="failure"><td colspan="7"><details>
          <summary>
            <b>{failure.Exception.GetType().Name}</b> {Preview.Of(failure.Exception.Message, 300)} <span>{Wording.Ago(failure.At, view.Now)}</span>
          </summary>
          <p>On {view.Event(failure.EventType)}</p>
          <pre tabindex="0">{Preview.Of(failure.Exception.ToString(), 10_000)}</pre>
        </details></td></tr>
        """;
}
