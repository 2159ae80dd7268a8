namespace Phased.Dashboard;

/// <summary>Small bar charts, as inline SVG.</summary>
internal static class Charts
{
    private const int Height = 24;

    /// <summary>A bar for each second of the last minute. The figure beside it says the same in words.</summary>
    public static Html Bars(Series series)
    {
        var most = Math.Max(series.Seconds.Max(), 2);
        var bars = series.Seconds.Select(Html (count, second) => Html.If(count > 0, $"M{second}.5 {Height}v-{HeightOf(count, most)}"));
        return $"""
            <svg class="bars" viewBox="0 0 {Tally.Seconds} {Height}" preserveAspectRatio="none" aria-hidden="true"><path d="{bars}"/></svg>
            """;
    }

    /// <summary>A bar for each minute of the last hour.</summary>
    public static Html History(string title, string tone, IReadOnlyList<HistoryPoint> points, Func<HistoryPoint, long> valueOf)
    {
        var most = points.Select(valueOf).DefaultIfEmpty().Max();
        var summary = most == 0 ? "none seen" : $"peak {Wording.Number(most)}";
        Html Bar(HistoryPoint point, int minute)
        {
            var (value, height) = (valueOf(point), HeightOf(valueOf(point), Math.Max(most, 2)));
            return Html.If(value > 0, $"""
                <rect x="{minute}.1" y="{Height - height}" width="0.8" height="{height}"><title>{Wording.Utc(point.At)}: {value}</title></rect>
                """);
        }

        return $"""
            <figure class="chart {tone}">
              <figcaption><b>{title}</b> <span>{summary}</span></figcaption>
              <svg viewBox="0 0 {Math.Max(points.Count, 1)} {Height}" preserveAspectRatio="none" role="img"
                aria-label="{title} over the last hour: {summary}">{points.Select(Bar)}</svg>
              <p aria-hidden="true"><span>1 h ago</span> <span>now</span></p>
            </figure>
            """;
    }

    private static long HeightOf(long value, long most) => Math.Max(2, value * Height / most);
}
