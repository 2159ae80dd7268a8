using System.Collections.Concurrent;

namespace Phased.Dashboard;

/// <summary>What this instance has fired and called since the dashboard was mapped. It grows with the number of types, not of events.</summary>
internal sealed class Statistics(IBackgroundQueues queues, TimeProvider? time = null) : IEventMonitor
{
    private readonly TimeProvider _time = time ?? TimeProvider.System;
    private readonly long _started = (time ?? TimeProvider.System).GetTimestamp();
    private readonly ConcurrentDictionary<Type, Tally> _fired = new();
    private readonly ConcurrentDictionary<Route, Counters> _routes = new();

    public IEnumerable<Type> FiredTypes => _fired.Keys;

    public IReadOnlyList<IQueueStatus> Queues => queues.All;

    private long Second => (_time.GetTimestamp() - _started) / _time.TimestampFrequency;

    public void OnFired(Type eventType) => _fired.GetOrAdd(eventType, static _ => new()).Add(Second);

    public void OnCalled(in ObserverDelivery delivery, TimeSpan elapsed, Exception? exception)
    {
        var counters = CountersOf(delivery);
        counters.Calls.Add(Second);
        Interlocked.Add(ref counters.Ticks, elapsed.Ticks);
        if (exception is not null)
        {
            counters.Failed.Add(Second);
            counters.Latest = new(_time.GetUtcNow(), delivery.Occurrence.Payload.GetType(), exception);
        }
    }

    public void OnDropped(in ObserverDelivery delivery, Exception reason)
    {
        var counters = CountersOf(delivery);
        counters.Dropped.Add(Second);
        counters.Latest = new(_time.GetUtcNow(), delivery.Occurrence.Payload.GetType(), reason);
    }

    public long QueueDepthOf(BoundObserver observer) => queues.All.FirstOrDefault(queue => queue.Observer == observer.Origin)?.Depth ?? 0;

    public Series Fired() => Sum(_fired.Values);

    public Series Fired(Type type) => Sum(_fired.TryGetValue(type, out var tally) ? [tally] : []);

    /// <summary>Calls that threw and events that were dropped.</summary>
    public Series Failures() => Sum(_routes.Values.SelectMany(counters => new[] { counters.Failed, counters.Dropped }));

    public Usage UsageOf(BoundObserver observer, Type type) =>
        Sum(_routes.TryGetValue(new(observer.Origin, type), out var counters) ? [counters] : []);

    /// <summary>For each observer that has had an event, its usage over all types.</summary>
    public Dictionary<BoundObserver, Usage> UsageByObserver() =>
        _routes.GroupBy(route => route.Key.Observer, route => route.Value).ToDictionary(group => group.Key, group => Sum([.. group]));

    private Counters CountersOf(in ObserverDelivery delivery) =>
        _routes.GetOrAdd(new(delivery.Observer.Origin, delivery.Occurrence.Payload.GetType()), static _ => new());

    private Series Sum(IEnumerable<Tally> tallies)
    {
        var (seconds, now, total) = (new long[Tally.Seconds], Second, 0L);
        foreach (var tally in tallies)
        {
            tally.AddLastMinuteTo(seconds, now);
            total += tally.Total;
        }

        return new(total, seconds);
    }

    private Usage Sum(Counters[] all) => new(
        Sum(all.Select(counters => counters.Calls)),
        TimeSpan.FromTicks(all.Sum(counters => Volatile.Read(ref counters.Ticks))),
        all.Sum(counters => counters.Failed.Total),
        all.Sum(counters => counters.Dropped.Total),
        all.Select(counters => counters.Latest).MaxBy(failure => failure?.At));

    private readonly record struct Route(BoundObserver Observer, Type EventType);

    private sealed class Counters
    {
        public readonly Tally Calls = new();
        public readonly Tally Failed = new();
        public readonly Tally Dropped = new();
        public long Ticks;
        public volatile Failure? Latest;
    }
}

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
