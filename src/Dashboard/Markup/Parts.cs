namespace Phased.Dashboard;

/// <summary>The small pieces that the pages share. A tone is one of the style sheet's colours: good, waiting or bad.</summary>
internal static class Parts
{
    public const int MostBanners = 5;

    public static Html Notice(string title, Html text) => $"""<div class="card empty"><h2>{title}</h2><p>{text}</p></div>""";

    public static Html NotAvailable() => Notice("Not available", $"A database has not answered. Load this page again when it is back.");

    public static Html Banner(string tone, string title, Html text) => $"""<p class="banner {tone}"><b>{title}</b> {text}</p>""";

    /// <summary>A banner that a screen reader announces.</summary>
    public static Html Status(string tone, string title, Html text) => $"""<p class="banner {tone}" role="status"><b>{title}</b> {text}</p>""";

    /// <summary>A banner for each of the first few outboxes that a query has left out.</summary>
    public static Html Unavailable(string title, IReadOnlyList<string> outboxes)
    {
        var banners = outboxes.Take(MostBanners).Select(outbox => Banner("bad", title, $"Cannot read {outbox}"));
        var more = outboxes.Count - MostBanners;
        return $"{banners}{Html.If(more > 0, Banner("bad", title, $"There are {more} more like that."))}";
    }

    public static Html Tag(bool applies, string text, string style = "") => Html.If(applies, $"""<span class="tag {style}">{text}</span>""");

    public static Html Button(string link, string label, string style = "") => $"""<a class="button {style}" href="{link}">{label}</a>""";

    public static Html Hidden(string name, string? value) =>
        Html.If(value is not null, $"""<input type="hidden" name="{name}" value="{value}">""");

    /// <summary>A line of a description list. It is left out if it has no value.</summary>
    public static Html Fact(string term, Html value) => Html.If(!value.IsEmpty, $"<div><dt>{term}</dt><dd>{value}</dd></div>");

    public static Html Fact(string term, string? value) => Html.If(value is not null, Fact(term, (Html)$"{value}"));

    public static Html Search(string action, string? search, string label, Html hidden = default) => $"""
        <form class="search" role="search" action="{action}">
          <input type="search" name="q" value="{search}" placeholder="{label}" aria-label="{label}">{hidden}<kbd aria-hidden="true">/</kbd>
        </form>
        """;

    /// <summary>Says how old a reading is, unless it was made for this request.</summary>
    public static Html Age<T>(Snapshot<T> snapshot, string what)
        where T : class
    {
        var age = Wording.Duration(TimeSpan.FromSeconds(Math.Ceiling(snapshot.Age.TotalSeconds)));
        return snapshot switch
        {
            { Value: null } => Html.Empty,
            { Freshness: Freshness.Old } => $"""<p class="age">{what} were read {age} ago.</p>""",
            { Freshness: Freshness.BeforeAction } => Banner("waiting", $"{what} are from before the latest action.", $"They are being read again."),
            _ => Html.Empty,
        };
    }
}
