namespace Phased.Dashboard;

/// <summary>One page of a list that is in memory.</summary>
internal sealed record Slice<T>(IReadOnlyList<T> Items, int Page, int Pages)
{
    public Html Pager(Func<int, string> link) => Html.If(Pages > 1, $"""
        <nav class="pager" aria-label="More">
          {Html.If(Page > 1, $"""<a class="button" rel="prev" href="{link(Page - 1)}">Previous</a>""")}
          <span>Page {Page} of {Pages}</span>
          {Html.If(Page < Pages, $"""<a class="button" rel="next" href="{link(Page + 1)}">Next</a>""")}
        </nav>
        """);
}

internal static class Slice
{
    /// <summary>A page that does not exist gives the nearest one that does.</summary>
    public static Slice<T> Of<T>(List<T> all, int page, int size)
    {
        var pages = Math.Max(1, (all.Count + size - 1) / size);
        page = Math.Clamp(page, 1, pages);
        return new([.. all.Skip((page - 1) * size).Take(size)], page, pages);
    }
}
