namespace Phased.Dashboard;

/// <summary>Says on the first page whether anything is wrong in the outboxes, which observers own it, and how the last hour went.</summary>
internal sealed class OverviewPanel(View view, OutboxState outbox)
{
    private const int MostObservers = 8;

    public Html Render()
    {
        var troubled = outbox.Observers
            .Where(outbox.IsTroubled)
            .OrderByDescending(rows => rows.SlowSince is not null || outbox.IsLate(rows.OldestDueAt))
            .ThenByDescending(rows => rows.Failing)
            .ThenBy(rows => rows.Observer, StringComparer.Ordinal)
            .ToList();
        var (tone, verdict) = Verdict(troubled.Count);
        Html more = $"""
            <p><a href="{view.Links.Observers(view: ObserverView.Failing)}">{Wording.Count(troubled.Count - MostObservers, "more observer")}</a></p>
            """;
        return $"""
            <section id="overview" class="overview card" aria-label="The outbox, on all instances" data-live>
              <div>
                <p class="verdict {tone}">{verdict}</p>
                <ul class="troubles">{troubled.Take(MostObservers).Select(Trouble)}</ul>
                {Html.If(troubled.Count > MostObservers, more)}
                <p class="age">Read from the database, so it covers all instances and outlasts a restart.</p>
              </div>
              {History()}
            </section>
            """;
    }

    private (string Tone, string Text) Verdict(int troubled) => outbox.Snapshot switch
    {
        _ when troubled > 0 => ("bad", $"{Wording.Count(troubled, "observer")} {(troubled == 1 ? "needs" : "need")} attention"),
        _ when outbox.SlowCalls.Count > 0 => ("bad", "A call has run for over a lease"),
        { Freshness: Freshness.NotRead } => ("waiting", "The outbox has not been read yet"),
        { Overdue: not null } => ("bad", "The outbox is not answering"),
        { IsComplete: false } => ("bad", "An outbox cannot be read"),
        { Freshness: Freshness.Current } => ("good", "Nothing in the outbox needs attention"),
        _ => ("", "Nothing in the outbox needed attention when it was last read"),
    };

    private Html Trouble(ObserverBacklog rows)
    {
        var failed = rows.LastFailedAt is { } at ? (Html)$"<span>last failed {view.Time(at)}</span>" : Html.Empty;
        return $"""
            <li data-key="{rows.Observer}"><p>{view.Observer(rows.Observer)}</p><p class="tags">{view.Backlog(rows, outbox)} {failed}</p></li>
            """;
    }

    private Html History()
    {
        if (outbox.Snapshot.Value?.Overview.History is not { } points || (!outbox.Snapshot.IsComplete && outbox.Observers.Count == 0))
        {
            return Html.Empty;
        }

        return $"""
            {Charts.History("Backlog", "durable", points, point => point.Backlog)}
            {Charts.History("Failures", "bad", points, point => point.Failures)}
            """;
    }
}
