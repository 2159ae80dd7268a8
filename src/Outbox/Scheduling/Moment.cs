using System.Diagnostics;

namespace Phased.Outbox;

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
