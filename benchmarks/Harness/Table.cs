namespace Benchmarks;

/// <summary>One piece of work, which every row of the table does in its own way.</summary>
public sealed record Table(string Title, params Target[] Targets)
{
    public int CallsPerEvent { get; init; } = 1;

    /// <summary>Whether a sample lasts until the last handler has run, rather than until the last event was fired.</summary>
    public bool InBackground { get; init; }

    /// <summary>Threads need time to start, and databases to settle, so their tables take longer samples.</summary>
    public TimeSpan SampleTime { get; init; } = TimeSpan.FromMilliseconds(8);
}

/// <summary>One row of a table. <paramref name="Run"/> fires one event that carries the tally, n times.</summary>
public sealed record Case(Table Table, string Name, Func<Tally, int, Task> Run, bool IsLimit = false);

/// <summary>Holds each row whose name starts with the subject to the fastest row whose name starts with the rival.</summary>
public sealed record Target(string Subject, string Rival, bool IsCost, double? Must, double? Aim)
{
    /// <summary>The subject is to be at least this many times as fast as the rival.</summary>
    public static Target Speed(string subject, string rival, double? must = null, double? aim = null) => new(subject, rival, false, must, aim);

    /// <summary>The subject is to cost at most this many times what the rival costs.</summary>
    public static Target Cost(string subject, string rival, double? must = null, double? aim = null) => new(subject, rival, true, must, aim);
}
