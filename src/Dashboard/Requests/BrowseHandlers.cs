using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>Serves the pages that show deliveries.</summary>
internal sealed class BrowseHandlers(DeliveryFinder finder, OutboxReader reader, ReceiptCookie receipts, IAntiforgery antiforgery)
{
    public async Task<Page> ShowDeliveriesAsync(Visit visit)
    {
        Begin(visit);
        var filter = visit.Parameters.ReadFilter();
        var position = visit.Parameters.Position with { NewestFirst = visit.Parameters.Text("order") != "oldest" };
        var listing = await finder.ListAsync(filter, position, DeliveriesPage.Size, visit.Aborted);
        return new DeliveriesPage(visit.View).Render(listing, FormOf(filter, listing));
    }

    public async Task<Page> ShowDeadLettersAsync(Visit visit)
    {
        Begin(visit);
        var filter = visit.Parameters.ReadFilter() with { State = DeliveryState.Dead };
        var grouping = GroupsTable.Suit(filter) ? reader.ReadGroupsAsync(Visit.Patience, visit.Aborted) : null;
        var listing = await finder.ListAsync(filter, visit.Parameters.Position, DeadLettersPage.Size, visit.Aborted);
        var groups = grouping is null ? Html.Empty : new GroupsTable(visit.View).Render(await grouping, filter);
        var buttons = new LetterButtons(visit.View, antiforgery.GetAndStoreTokens(visit.Context), listing.Filter, listing.Position);
        return new DeadLettersPage(visit.View, buttons).Render(listing, FormOf(filter, listing), groups, receipts.Take(visit));
    }

    public async Task<Page> ShowDeliveryAsync(Visit visit) => await FindAsync(visit) is { } details
        ? Show(visit, details)
        : Page.Message("No such delivery", $"It may have finished. {JournalMarkup.Advice(visit.View)}", StatusCodes.Status404NotFound);

    public async Task<Page> ShowDeadLetterAsync(Visit visit)
    {
        var details = await FindAsync(visit);
        if (details is { Delivery.State: DeliveryState.Dead })
        {
            return Show(visit, details);
        }

        var text = details is null ? (Html)$"It may have been retried or discarded." : $"It is now {visit.View.StateLink(details.Delivery)}";
        return Page.Message("No such dead letter", text, StatusCodes.Status404NotFound);
    }

    public async Task<Page> ShowStoryAsync(Visit visit)
    {
        Begin(visit);
        var parameters = visit.Parameters;
        var start = (parameters.Text("subject"), parameters.OptionalId("event")) switch
        {
            ({ } subject, _) => new DeliveryFilter { Search = subject, In = SearchIn.Subject },
            (_, { } eventId) => new DeliveryFilter { Search = eventId.ToString(), In = SearchIn.EventId },
            _ => null,
        };
        if (start is null)
        {
            return Page.SeeOther(visit.Links.Deliveries());
        }

        start = start with { Tenant = parameters.Text("tenant") };
        return new StoryPage(visit.View, start).Render(await finder.ReadStoryAsync(start.ToQuery(), visit.Aborted));
    }

    private static void Begin(Visit visit)
    {
        visit.RequireOutbox();
        visit.StartReadingOutbox();
    }

    /// <summary>The form keeps a search as it was asked, unless that turned out to be the name of an observer or an event.</summary>
    private static DeliveryFilter FormOf(DeliveryFilter asked, Listing listing) => listing.Filter.Search is null ? listing.Filter : asked;

    private async Task<DeliveryDetails?> FindAsync(Visit visit)
    {
        Begin(visit);
        var (details, unavailable) = await finder.FindAsync(visit.Id, visit.Aborted);
        return details is null && unavailable.Count > 0 ? throw RefusalException.Unavailable("Not available", unavailable) : details;
    }

    private Page Show(Visit visit, DeliveryDetails details)
    {
        var buttons = details.Delivery.State == DeliveryState.Dead
            ? new LetterButtons(visit.View, antiforgery.GetAndStoreTokens(visit.Context), DeliveryFilter.None, new()).Render(details)
            : visit.View.Buttons(details.Delivery);
        return new OneDeliveryPage(visit.View).Render(details, buttons);
    }
}
