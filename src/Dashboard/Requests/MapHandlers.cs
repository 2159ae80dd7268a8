using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Options;

namespace Phased.Dashboard;

/// <summary>Serves the pages of events, observers and brokers, which need no outbox.</summary>
internal sealed class MapHandlers(EventMap map, Statistics statistics, Listeners listeners, IOptions<EventOptions> options)
{
    /// <summary>What the script asks for on a page that has nothing else to keep up to date.</summary>
    public static Task<Page> ShowSummaryAsync(Visit visit) => Task.FromResult(new Page(Section.None, "Summary", Html.Empty));

    public static async Task<Page> ShowBrokersAsync(Visit visit) => visit.View.HasBrokers
        ? new BrokersPage(visit.View).Render(await visit.ReadBrokersAsync())
        : Page.Message("No broker", $"This application exchanges no events with other services.", StatusCodes.Status404NotFound);

    public async Task<Page> ShowEventsAsync(Visit visit)
    {
        var (search, name) = (visit.Parameters.Search, visit.Parameters.Text("name"));
        var events = map.Events(search).FindAll(entry => name is null || entry.Name.Full == name);
        var slice = Slice.Of(events, visit.Parameters.PageNumber, EventsPage.Size);
        var (outbox, brokers) = await visit.GlanceAsync();
        var isFirstPage = search.Length == 0 && name is null && slice.Page == 1;
        var overview = isFirstPage && outbox is not null ? new OverviewPanel(visit.View, outbox).Render() : Html.Empty;
        return new EventsPage(visit.View, statistics, listeners, outbox, brokers).Render(slice, name ?? search, overview);
    }

    public async Task<Page> ShowObserversAsync(Visit visit)
    {
        var (search, name, chosen) = (visit.Parameters.Search, visit.Parameters.Text("name"), visit.Parameters.ObserverView);
        var page = new ObserversPage(visit.View, statistics, await visit.GlanceAtOutboxAsync(), options.Value.QueueCapacity);
        var observers = map.Observers(search)
            .FindAll(entry => (name is null || name == entry.Name.Alias || name == entry.Name.Full) && page.Shows(chosen, entry));
        return page.Render(Slice.Of(observers, visit.Parameters.PageNumber, ObserversPage.Size), name ?? search, chosen);
    }
}
