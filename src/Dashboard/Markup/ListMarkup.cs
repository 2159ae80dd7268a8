using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>What the lists of deliveries and of dead letters share: the selection, the pager and the notes on a search.</summary>
internal static class ListMarkup
{
    public static Html Checkbox(this View view, Delivery delivery) => Html.If(
        !view.Options.ReadOnly && Operation.For([delivery.State]).Any(),
        $"""<input type="checkbox" form="selection" name="id" value="{delivery.Id}" aria-label="Select {view.Title(delivery)}, {delivery.Id}">""");

    /// <summary>The buttons for the ticked deliveries, and for all that match the filter. Each leads to a confirmation.</summary>
    public static Html Toolbar(this View view, Listing listing)
    {
        var operations = Operation.For(listing.Items.Select(details => details.Delivery.State)).ToList();
        if (view.Options.ReadOnly || operations.Count == 0)
        {
            return Html.Empty;
        }

        var filter = listing.Filter;
        var scope = filter.TakesAll ? "all" : "all that match";
        Html ForSelection(Operation operation) =>
            $"""<button class="button" name="do" value="{operation.Key}">{Phrase(operation, "selected")}</button>""";
        var forAll = operations
            .Where(operation => filter.State is not null && operation.Takes(filter))
            .Select(operation => Parts.Button(view.Links.Action(operation, filter), Phrase(operation, scope)));
        return $"""
            <form id="selection" class="toolbar" action="{view.Links.Actions}">
              {Parts.Hidden("selection", "true")}
              <label hidden><input type="checkbox" id="select-all"> Select this page</label>
              <div class="actions">{operations.Select(ForSelection)}</div>
              <div class="actions">{forAll}</div>
            </form>
            """;
    }

    public static Html Pager(Listing listing, Func<Position, string> link)
    {
        Html Step(Position? position, string relation, string label) =>
            position is null ? Html.Empty : $"""<a class="button" rel="{relation}" href="{link(position)}">{label}</a>""";

        var first = Step(listing.Position.IsFirst ? null : listing.Position.First, "first", listing.Position.NewestFirst ? "Newest" : "Oldest");
        return $"""
            <nav class="pager" aria-label="More">{first} {Step(listing.Previous, "prev", "Previous")} {Step(listing.Next, "next", "Next")}</nav>
            """;
    }

    /// <summary>Says what the list leaves out, and where its search was found.</summary>
    public static Html Notes(this View view, Listing listing, Func<DeliveryFilter, Position, string> link)
    {
        var leads = listing.Leads.Select(Html (lead) => $"""<a href="{link(lead.Filter, lead.Position)}">{Invitation(lead.Filter)}</a>. """);
        var unfinished = Html.If(
            listing.Leads.Count > 0,
            Parts.Banner("waiting", "The search has not finished in time.", $"More may match. {leads}Or narrow it by observer, state or time."));
        return $"{Parts.Unavailable("This list is incomplete.", listing.Unavailable)}{unfinished}{view.Meaning(listing, link)}";
    }

    /// <summary>Stands in for an empty list.</summary>
    /// <param name="listing">The list.</param>
    /// <param name="what">What it lists, in the plural.</param>
    /// <param name="none">What to say if it is sure that nothing matches.</param>
    public static Html Nothing(Listing listing, string what, Html none) => listing switch
    {
        { Items.Count: > 0 } => Html.Empty,
        { IsUnavailable: true } => Parts.NotAvailable(),
        { IsSurelyEmpty: false } => Parts.Notice("Nothing found so far", $"The search has not reached the end."),
        { Position.IsFirst: false } => Parts.Notice($"No more {what}", $"This is the end of the list."),
        _ => none,
    };

    public static int StatusOf(Listing listing) => listing.IsUnavailable ? StatusCodes.Status503ServiceUnavailable : StatusCodes.Status200OK;

    private static string Invitation(DeliveryFilter filter) => filter.Search is null ? "Search on" : filter.In switch
    {
        SearchIn.Subject => "Search on in subjects",
        SearchIn.EventId => "Search on in event ids",
        SearchIn.Id => "Search on in delivery ids",
        _ => "Search on in payload text",
    };

    private static string Phrase(Operation operation, string what) =>
        operation == Operation.RunNow ? $"Run {what} now" : $"{operation.Label} {what}";

    private static Html Meaning(this View view, Listing listing, Func<DeliveryFilter, Position, string> link)
    {
        var filter = listing.Filter;
        if (filter.Search is not { } search || listing.Items.Count == 0)
        {
            return Html.Empty;
        }

        var inPayloads = link(filter with { In = SearchIn.Payload }, listing.Position.First);
        var instead = Html.If(!view.Options.HidePayloads, $"""<a href="{inPayloads}">Search payload text instead</a>""");
        return filter.In switch
        {
            SearchIn.Subject => $"""
                <p class="banner found"><span>These have the subject “{search}”.</span>
                {Parts.Button(view.Links.Subject(search, filter.Tenant), "See its story", "primary")} {instead}</p>
                """,
            SearchIn.EventId => $"""
                <p class="banner found"><span>These are the deliveries of the event with that id.</span>
                {Parts.Button(view.Links.EventStory(Guid.Parse(search)), "See its story", "primary")}</p>
                """,
            SearchIn.Payload => $"""<p class="banner found">These have “{search}” in their payload.</p>""",
            _ => Html.Empty,
        };
    }
}
