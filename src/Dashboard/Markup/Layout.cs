namespace Phased.Dashboard;

/// <summary>The frame of every page. The script keeps the elements marked <c>data-live</c> up to date.</summary>
internal static class Layout
{
    private const string Icon =
        "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24' fill='none' stroke='%236366f1' stroke-width='3' " +
        "stroke-linecap='round'%3E%3Cpath d='M2 7h20M9 7v4a6 6 0 0 0 6 6h7'/%3E%3C/svg%3E";

    public static Html Render(Page page, View view, Html summary, string application)
    {
        var links = view.Links;
        Html Tab(Section section, string link, string title) =>
            $"""<a href="{link}"{Html.If(section == page.Section, $" aria-current=\"page\"")}>{title}</a>""";

        // The lists of deliveries have this search among their filters.
        var hasSearch = view.HasOutbox && page.Section is not (Section.Deliveries or Section.DeadLetters);
        return $"""
            <!doctype html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta name="color-scheme" content="light dark">
            <title>{page.Title} · {application} · Phased</title>
            <link rel="icon" href="{Icon}">
            <link rel="stylesheet" href="{links.Style}">
            <script type="module" src="{links.Script}"></script>
            {Html.If(page.Reloads, $"""<noscript><meta http-equiv="refresh" content="2"></noscript>""")}
            </head>
            <body>
            <a class="skip" href="#content">Skip to the content</a>
            <header class="top">
              <p class="brand">
                <svg viewBox="0 0 24 24" aria-hidden="true">
                  <path class="bad" d="M9 7v4a6 6 0 0 0 6 6h7"/><path class="good" d="M9 7h13"/><path d="M2 7h7"/>
                </svg>
                <b>Phased</b> <span>{application} on {Environment.MachineName}{(view.Options.ReadOnly ? ", read-only" : "")}</span>
              </p>
              <nav aria-label="Pages">
                {Tab(Section.Events, links.Events(), "Events")}
                {Tab(Section.Observers, links.Observers(), "Observers")}
                {Html.If(view.HasOutbox, Tab(Section.Deliveries, links.Deliveries(), "Deliveries"))}
                {Html.If(view.HasOutbox, Tab(Section.DeadLetters, links.DeadLetters(), "Dead letters"))}
                {Html.If(view.HasBrokers, Tab(Section.Brokers, links.Brokers, "Brokers"))}
              </nav>
              {Html.If(hasSearch, Parts.Search(links.Deliveries(), null, SearchLabel(view)))}
              <button id="live" type="button" title="Pause or resume the updates" hidden>Live</button>
            </header>
            <main>
            <section id="summary" aria-label="Summary" data-live data-source="{links.Summary}">{summary}</section>
            <div id="content" tabindex="-1">{page.Body}</div>
            </main>
            </body>
            </html>
            """;
    }

    public static string SearchLabel(View view) => view.Options.HidePayloads ? "Search by subject or id" : "Search by subject, id or payload text";
}
