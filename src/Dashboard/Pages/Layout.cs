using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

internal enum Section
{
    Events,
    Observers,
    DeadLetters,
}

internal sealed record Page(Section Section, string Title, Html Body, int Status = StatusCodes.Status200OK);

/// <summary>The frame of every page. The script keeps the elements marked <c>data-live</c> up to date.</summary>
internal static class Layout
{
    private const string Icon =
        "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24' fill='none' stroke='%236366f1' stroke-width='3' " +
        "stroke-linecap='round'%3E%3Cpath d='M2 7h20M9 7v4a6 6 0 0 0 6 6h7'/%3E%3C/svg%3E";

    public static Html Render(Page page, Links links, Summary summary, string application)
    {
        Html Tab(Section section, string link, string title) =>
            $"""<a href="{link}"{Html.If(section == page.Section, $" aria-current=\"page\"")}>{title}</a>""";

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
            </head>
            <body>
            <a class="skip" href="#content">Skip to the content</a>
            <header class="top">
              <p class="brand">
                <svg viewBox="0 0 24 24" aria-hidden="true"><path class="bad" d="M9 7v4a6 6 0 0 0 6 6h7"/><path class="good" d="M9 7h13"/><path d="M2 7h7"/></svg>
                <b>Phased</b> <span>{application} on {Environment.MachineName}</span>
              </p>
              <nav aria-label="Pages">
                {Tab(Section.Events, links.Events(), "Events")}
                {Tab(Section.Observers, links.Observers(), "Observers")}
                {Html.If(summary.HasOutbox, Tab(Section.DeadLetters, links.DeadLetters(), "Dead letters"))}
              </nav>
              <button id="live" type="button" title="Pause or resume the updates" hidden>Live</button>
            </header>
            <main>
            <section id="summary" aria-label="Summary" data-live>{summary.Render()}</section>
            <div id="content" tabindex="-1">{page.Body}</div>
            </main>
            </body>
            </html>
            """;
    }

    public static Html Search(string action, string search, string label, Html hidden = default) => $"""
        <form class="search" role="search" action="{action}">
          <input type="search" name="q" value="{search}" placeholder="{label}" aria-label="{label}" aria-keyshortcuts="/">{hidden}<kbd aria-hidden="true">/</kbd>
        </form>
        """;

    public static Html Notice(string title, Html text) => $"""<div class="card empty"><h2>{title}</h2><p>{text}</p></div>""";
}
