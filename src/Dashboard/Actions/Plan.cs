using System.Globalization;

namespace Phased.Dashboard;

/// <summary>What an operator confirms: an operation, the deliveries that it is for, and how many of those there are.</summary>
internal sealed record Plan(Operation Operation, DeliveryFilter Filter, IReadOnlyList<PlanPart> Parts)
{
    public long Count => Parts.Sum(part => part.Count);

    /// <summary>Such as "Retry 5,000 dead letters".</summary>
    public string Title => Operation == Operation.RunNow ? $"Run {Amount(Count)} now" : $"{Operation.Label} {Amount(Count)}";

    public bool IsForDeadLetters => Parts.All(part => part.State == DeliveryState.Dead);

    public static Plan ForDeadLetter(Operation operation, Guid id) => new(operation, DeliveryFilter.Of(id), [new(DeliveryState.Dead, 1, null)]);

    public string Amount(long count) => Wording.ExactCount(count, IsForDeadLetters ? "dead letter" : "delivery");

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
