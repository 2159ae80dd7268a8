namespace Benchmarks;

/// <summary>One piece of work, which every row of the table does in its own way.</summary>
public sealed record Table(string Title, params Ratio[] Ratios)
{
    public int CallsPerEvent { get; init; } = 1;

    /// <summary>Whether a sample lasts until the last handler has run, rather than until the last event was fired.</summary>
    public bool InBackground { get; init; }

    /// <summary>Threads need time to start, and databases to settle, so their tables take longer samples.</summary>
    public TimeSpan SampleTime { get; init; } = TimeSpan.FromMilliseconds(8);
}

/// <summary>One row of a table. <paramref name="Run"/> fires one event that carries the tally, n times.</summary>
public sealed record Case(Table Table, string Name, Func<Tally, int, Task> Run, bool IsLimit = false);

/// <summary>Compares each row whose name starts with the subject with the fastest row whose name starts with the rival.</summary>
public sealed record Ratio(string Subject, string Rival, bool IsCost)
{
    /// <summary>How many times as fast as the rival the subject is.</summary>
    public static Ratio Speed(string subject, string rival) => new(subject, rival, IsCost: false);

    /// <summary>How many times the rival's cost the subject has.</summary>
    public static Ratio Cost(string subject, string rival) => new(subject, rival, IsCost: true);
}
