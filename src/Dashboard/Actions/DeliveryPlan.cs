using System.Globalization;

namespace Phased.Dashboard;

/// <summary>A plan for the deliveries in the outboxes that match a filter.</summary>
internal sealed record DeliveryPlan(Operation Operation, DeliveryFilter Filter, IReadOnlyList<PlanPart> Parts) : Plan(Operation)
{
    public override long Count => Parts.Sum(part => part.Count);

    public override bool IsForDeadLetters => Parts.All(part => part.State == DeliveryState.Dead);

    public override IEnumerable<(string Name, string? Value)> Conditions => Filter.ToParameters();

    public static DeliveryPlan ForDeadLetter(Operation operation, Guid id) =>
        new(operation, DeliveryFilter.Of(id), [new(DeliveryState.Dead, 1, null)]);

    /// <summary>It matches only what was counted.</summary>
    public DeliveryQuery QueryOf(PlanPart part) =>
        Filter.ToQuery() with { State = part.State, Counted = part.Counted, Limit = (int)Math.Min(part.Count, int.MaxValue) };
}

/// <summary>How many deliveries of a plan were in one state when they were counted. The confirmation's form carries it as text.</summary>
/// <param name="State">The state.</param>
/// <param name="Count">How many.</param>
/// <param name="Counted">Which, in the outbox's words. Null for a dead letter that is changed from its own card.</param>
internal sealed record PlanPart(DeliveryState State, long Count, string? Counted)
{
    public static PlanPart? Parse(string? text) =>
        text?.Split(',', 3) is [var stateText, var countText, var counted]
        && Enum.TryParse<DeliveryState>(stateText, out var state)
        && long.TryParse(countText, CultureInfo.InvariantCulture, out var count)
        && count > 0
            ? new(state, count, counted)
            : null;

    public override string ToString() => FormattableString.Invariant($"{State},{Count},{Counted}");
}
