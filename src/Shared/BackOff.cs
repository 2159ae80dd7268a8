namespace Phased;

/// <summary>How long to wait before trying again.</summary>
internal static class BackOff
{
    /// <summary>Doubles with each failure, and adds up to a quarter at random so that retries do not arrive together.</summary>
    public static TimeSpan Delay(TimeSpan first, int failures, TimeSpan longest)
    {
        var ticks = first.Ticks * Math.Pow(2, Math.Min(failures - 1, 62)) * (1 + (Random.Shared.NextDouble() / 4));
        return TimeSpan.FromTicks((long)Math.Min(ticks, Math.Max(longest.Ticks, first.Ticks)));
    }
}
