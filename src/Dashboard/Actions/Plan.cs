namespace Phased.Dashboard;

/// <summary>What an operator confirms: an operation, what it is for, and how many of those there are.</summary>
internal abstract record Plan(Operation Operation)
{
    public abstract long Count { get; }

    public abstract bool IsForDeadLetters { get; }

    /// <summary>What it is for, as the address of its confirmation and the log say it.</summary>
    public abstract IEnumerable<(string Name, string? Value)> Conditions { get; }

    /// <summary>Such as "Retry 5,000 dead letters".</summary>
    public string Title => Operation == Operation.RunNow ? $"Run {Amount(Count)} now" : $"{Operation.Label} {Amount(Count)}";

    public string Amount(long count) => Wording.ExactCount(count, IsForDeadLetters ? "dead letter" : "delivery");
}
