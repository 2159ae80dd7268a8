using System.Diagnostics;

namespace Phased;

/// <summary>One of the things that a worker does to its database. All run on the worker's thread, one at a time.</summary>
internal interface IChore
{
    /// <summary>The <see cref="Moment"/> at which it should next run. Whoever brings it forward wakes the worker.</summary>
    double DueAt { get; }

    /// <summary>If it throws, it must still be due, and have lost nothing.</summary>
    void Run(SqlSession session);
}

/// <summary>
/// Milliseconds on the process's monotonic clock. The worker measures only waits with it. It ignores the application's
/// <see cref="TimeProvider"/>, because leases and due times run on the database's clock whatever that says.
/// </summary>
internal static class Moment
{
    public const double AtOnce = double.NegativeInfinity;
    public const double Never = double.PositiveInfinity;

    public static double Now => Stopwatch.GetTimestamp() * (1000.0 / Stopwatch.Frequency);

    public static double In(TimeSpan delay) => Now + delay.TotalMilliseconds;
}
