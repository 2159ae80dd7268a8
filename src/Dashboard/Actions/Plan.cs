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

    /// <summary>It matches no more than were counted, and none that has failed or finished since.</summary>
    public DeliveryQuery QueryOf(PlanPart part) =>
        Filter.ToQuery() with { State = part.State, AsOf = part.AsOf, Limit = (int)Math.Min(part.Count, int.MaxValue) };
}

/// <summary>How many deliveries of a plan were in one state when they were counted. The confirmation's form carries it as text.</summary>
internal sealed record PlanPart(DeliveryState State, long Count, DateTimeOffset? AsOf)
{
    public static PlanPart? Parse(string? text)
    {
        if (text?.Split(',') is not [var stateText, var countText, var timeText]
            || !Enum.TryParse<DeliveryState>(stateText, out var state)
            || !long.TryParse(countText, CultureInfo.InvariantCulture, out var count)
            || count < 1)
        {
            return null;
        }

        if (timeText.Length == 0)
        {
            return new(state, count, null);
        }

        return DateTimeOffset.TryParse(timeText, CultureInfo.InvariantCulture, out var asOf) ? new(state, count, asOf) : null;
    }

    public override string ToString() => FormattableString.Invariant($"{State},{Count},{AsOf:O}");
}
