namespace Phased.Dashboard;

/// <summary>A plan, with the first deliveries that it would change.</summary>
internal sealed record Proposal(DeliveryPlan Plan, IReadOnlyList<DeliveryDetails> Sample);

/// <summary>Finds out what an operation would do now. It is only for an application that has an outbox.</summary>
internal sealed class Planner(DeliveryActions? actions = null, DeliveryBrowser? browser = null)
{
    private const int SampleSize = 5;
    private const int LongestListedSelection = 50;

    private static readonly TimeSpan CountPatience = TimeSpan.FromSeconds(8);
    private static readonly TimeSpan SamplePatience = TimeSpan.FromSeconds(2);

    // Counting may have to read every row that could match.
    private static readonly TimeSpan Limit = TimeSpan.FromSeconds(30);

    public Task<Reading<Proposal>> ProposeAsync(Operation operation, DeliveryFilter filter, CancellationToken aborted) =>
        TimeLimit.ReadAsync(Limit, new(new(operation, filter, []), []), token => CountAsync(operation, filter, token), aborted);

    private async Task<Reading<Proposal>> CountAsync(Operation operation, DeliveryFilter filter, CancellationToken aborted)
    {
        var states = operation.StatesUnder(filter);
        var previews = await Task.WhenAll(
            states.Select(state => actions!.PreviewAsync(operation.Action, filter.ToQuery() with { State = state }, CountPatience, aborted)));
        var parts = states.Zip(previews, (state, preview) => new PlanPart(state, preview.Value.Count, preview.Value.Counted));
        var plan = new DeliveryPlan(operation, filter, [.. parts.Where(part => part.Count > 0)]);

        var size = filter.Ids is null ? SampleSize : LongestListedSelection;
        var samples = await Task.WhenAll(
            plan.Parts.Select(part => browser!.ReadPageAsync(plan.QueryOf(part) with { Limit = size }, SamplePatience, aborted)));
        var found = samples.SelectMany(page => page.Value.Items);

        // An event that was replayed before has several records, and is replayed once.
        var sample = (operation == Operation.Replay ? found.DistinctBy(one => (one.Delivery.EventId, one.Delivery.Observer)) : found).Take(size);
        return new(new(plan, [.. sample]), [.. previews.SelectMany(preview => preview.Unavailable).Distinct()]);
    }
}
