namespace Phased.Dashboard;

/// <summary>A count since the start, with its part in each second of the last minute, oldest first.</summary>
internal sealed record Series(long Total, long[] Seconds)
{
    public long LastMinute => Seconds.Sum();
}

/// <summary>What an observer has done. Each attempt is a call.</summary>
internal sealed record Usage(Series Calls, TimeSpan Time, long Failed, long Dropped, Failure? Latest)
{
    public static Usage None { get; } = new(new(0, []), TimeSpan.Zero, 0, 0, null);

    public TimeSpan? Mean => Calls.Total == 0 ? null : Time / Calls.Total;
}

/// <summary>A call that threw, or an event that was dropped.</summary>
internal sealed record Failure(DateTimeOffset At, Type EventType, Exception Exception);
