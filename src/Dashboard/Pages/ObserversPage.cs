using static Phased.Dashboard.ObserverMarkup;

namespace Phased.Dashboard;

/// <summary>A row for each observer: its calls, its queue and its latest failure.</summary>
internal sealed class ObserversPage(Links links, Statistics statistics, int queueCapacity, DateTimeOffset now)
{
    public const int Size = 100;

    public Page Render(Slice<ObserverEntry> observers, string search, ObserverView view)
    {
        Html Choice(ObserverView choice) =>
            $"""<a href="{links.Observers(search, choice)}"{Html.If(choice == view, $" aria-current=\"true\"")}>{choice.ToString()}</a>""";

        var keepView = Html.If(view != ObserverView.All, $"""<input type="hidden" name="show" value="{view.ToString()}">""");
        return new(Section.Observers, "Observers", $"""
            <div class="heading">
              <h1>Observers</h1>
              <nav class="choices" aria-label="Which observers">{Enum.GetValues<ObserverView>().Select(Choice)}</nav>
              {Layout.Search(links.Observers(), search, "Find an observer or event", keepView)}
            </div>
            <div id="list" data-live>
            {(observers.Items.Count > 0 ? Table(observers.Items) : Nothing(search, view))}
            {observers.Pager(page => links.Observers(search, view, page))}
            </div>
            """);
    }

    private static Html Nothing(string search, ObserverView view) => search.Length == 0 && view == ObserverView.Failing
        ? Layout.Notice("No failures", $"No observer has failed since this instance started.")
        : Layout.Notice("Nothing found", $"No observer matches.");

    private Html Table(IEnumerable<ObserverEntry> entries) => $"""
        <div class="card"><table>
        <thead><tr><th>Observer</th><th>Event</th><th>Phase</th><th class="number">Calls</th><th class="number">Per minute</th><th class="number">Mean time</th><th>Queue</th></tr></thead>
        {entries.Select(Rows)}
        </table></div>
        """;

    private Html Rows(ObserverEntry entry)
    {
        var (observer, usage) = entry;
        var info = observer.Info;
        return $"""
            <tbody>
            <tr>
              <th scope="row"><span class="name">{Name(observer)}</span><p class="tags">{Settings(observer)}{Failures(usage)}</p></th>
              <td data-label="Event"><a href="{links.Events(observer.Origin.Name)}">{TypeNames.Of(info.EventType)}</a></td>
              <td data-label="Phase"><span class="phase {info.Phase.ToString()}">{info.Phase.ToString()}</span></td>
              <td data-label="Calls" class="number">{Wording.Number(usage.Calls.Total)}</td>
              <td data-label="Per minute" class="number">{Wording.Number(usage.Calls.LastMinute)}</td>
              <td data-label="Mean time" class="number">{(usage.Mean is { } mean ? Wording.Duration(mean) : "–")}</td>
              <td data-label="Queue" class="queue">{Queue(observer)}</td>
            </tr>
            {(usage.Latest is { } failure ? Latest(failure) : Html.Empty)}
            </tbody>
            """;
    }

    private Html Queue(BoundObserver observer)
    {
        if (observer.Info is not { IsBackground: true, IsDurable: false })
        {
            return $"{(observer.Info.IsDurable ? "outbox" : "–")}";
        }

        var depth = statistics.QueueDepthOf(observer);
        return $"""
            {Wording.Number(depth)} of {Wording.Number(queueCapacity)}
            <meter value="{depth}" max="{queueCapacity}" high="{queueCapacity * 4L / 5}" optimum="0" aria-label="Queue depth"></meter>
            """;
    }

    private Html Latest(Failure failure) => $"""
        <tr class="failure"><td colspan="7"><details>
          <summary><b>{failure.Exception.GetType().Name}</b> {Preview.Of(failure.Exception.Message, 300)} <span>{TypeNames.Of(failure.EventType)}, {Wording.Ago(failure.At, now)}</span></summary>
          <pre tabindex="0">{Preview.Of(failure.Exception.ToString(), 10_000)}</pre>
        </details></td></tr>
        """;
}
