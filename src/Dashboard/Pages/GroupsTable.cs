namespace Phased.Dashboard;

/// <summary>The dead letters by observer and cause, the largest group first.</summary>
internal sealed class GroupsTable(View view)
{
    private const int Unfolded = 10;
    private const int Most = 200;
    private const int LongestExample = 200;

    /// <summary>The groups are shared by all requests, so they can be narrowed only by what they are grouped by.</summary>
    public static bool Suit(DeliveryFilter filter) => (filter with { Observer = null, Cause = null }).TakesAll;

    /// <param name="snapshot">The groups of all dead letters.</param>
    /// <param name="filter">The filter of the list below, which must suit the groups.</param>
    public Html Render(Snapshot<IReadOnlyList<DeadLetterGroup>> snapshot, DeliveryFilter filter)
    {
        if (snapshot.Value is not { } all || (all.Count == 0 && (!snapshot.IsComplete || snapshot.Freshness != Freshness.Current)))
        {
            var reason = snapshot.Unavailable.Count > 0
                ? Parts.Unavailable("The groups are not available.", snapshot.Unavailable)
                : Parts.Banner("waiting", "The dead letters are being grouped.", $"Load this page again in a moment.");
            return $"""<div id="groups" data-live>{reason}</div>""";
        }

        var observer = filter.Observer is null ? null : view.Directory!.ResolveObserver(filter.Observer);
        var groups = all.Where(group => (observer ?? group.Observer) == group.Observer && (filter.Cause ?? group.Cause) == group.Cause).ToList();
        Html folded = $"""
            <details><summary>{Wording.Count(groups.Count - Unfolded, "smaller group")}</summary>{Table(groups.Take(Most).Skip(Unfolded))}
            {Html.If(groups.Count > Most, $"""<p class="age">Only the {Most} largest are shown. Filter by observer to see others.</p>""")}
            </details>
            """;
        Html table = $"""
            <section class="groups card" aria-label="Grouped by observer and cause">
            {Table(groups.Take(Unfolded))}{Html.If(groups.Count > Unfolded, folded)}
            </section>
            """;

        // Figures that an action has outdated are replaced as soon as they have been read again.
        return $"""
            <div id="groups"{Html.If(snapshot.Freshness == Freshness.BeforeAction, $" data-live")}>
            {Parts.Unavailable("The groups are incomplete.", snapshot.Unavailable)}
            {Html.If(groups.Count > 0, table)}
            {Parts.Age(snapshot, "The groups")}
            </div>
            """;
    }

    private Html Table(IEnumerable<DeadLetterGroup> groups) => $"""
        <table>
        <thead><tr><th>Observer</th><th>Cause</th><th class="number">Count</th><th>Last failed</th><td></td></tr></thead>
        {groups.Select(Row)}
        </table>
        """;

    private Html Row(DeadLetterGroup group)
    {
        var filter = new DeliveryFilter { State = DeliveryState.Dead, Observer = group.Observer, Cause = group.Cause };

        // No filter picks those without a cause alone, so their buttons would act on the observer's other groups too.
        Operation[] operations = view.Options.ReadOnly || string.IsNullOrEmpty(group.Cause) ? [] : [Operation.Retry, Operation.Discard];
        var buttons = operations.Select(operation => Parts.Button(view.Links.Action(operation, filter), $"{operation.Label} group"));
        var list = view.Links.DeadLetters(filter);
        var cause = string.IsNullOrEmpty(group.Cause)
            ? (Html)$"""<span class="error">Other causes</span> <a href="{list}">See all of this observer's</a>"""
            : $"""<a class="error" href="{list}">{group.Cause}</a>""";
        var example = Html.If(
            group.Example is not null && group.Example != group.Cause,
            $"""<p class="error past">Such as: {Preview.Of(group.Example ?? "", LongestExample)}</p>""");
        return $"""
            <tbody class="group"><tr>
              <th scope="row">{view.Observer(group.Observer)}</th>
              <td class="full">{cause}{example}</td>
              <td data-label="Count" class="number half"><b>{Wording.Exact(group.Count)}</b></td>
              <td data-label="Last failed" class="when half">{(group.LastFailedAt is { } last ? view.Time(last) : Html.Empty)}</td>
              <td class="full"><div class="actions">{buttons}</div></td>
            </tr></tbody>
            """;
    }
}
