namespace Phased.Dashboard;

internal enum Freshness
{
    /// <summary>No reading has ended yet.</summary>
    NotRead,

    /// <summary>It was read for this request.</summary>
    Current,

    /// <summary>It was read for an earlier request.</summary>
    Old,

    /// <summary>An operator has changed deliveries since it was read.</summary>
    BeforeAction,
}

/// <summary>The latest reading of a <see cref="SharedReading{T}"/>.</summary>
/// <param name="Value">Null if it has not been read, or could not be.</param>
/// <param name="Unavailable">Says of each outbox that it leaves out what went wrong.</param>
/// <param name="Freshness">Whether it may be shown as the present state.</param>
/// <param name="Age">How long ago the reading began.</param>
/// <param name="Overdue">How long the next reading has been running, if that is much longer than usual.</param>
internal sealed record Snapshot<T>(T? Value, IReadOnlyList<string> Unavailable, Freshness Freshness, TimeSpan Age, TimeSpan? Overdue)
    where T : class
{
    /// <summary>Whether it covers every outbox. If not, a zero in it means nothing.</summary>
    public bool IsComplete => Value is not null && Unavailable.Count == 0;
}
