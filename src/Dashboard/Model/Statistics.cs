using System.Collections.Concurrent;

namespace Phased.Dashboard;

/// <summary>What this instance has fired and called since the dashboard was mapped. It grows with the number of types, not of events.</summary>
internal sealed class Statistics(IBackgroundQueues queues, Telemetry telemetry, TimeProvider? time = null) : IEventCounter
{
    private readonly TimeProvider _time = time ?? TimeProvider.System;
    private readonly long _started = (time ?? TimeProvider.System).GetTimestamp();
    private readonly ConcurrentDictionary<Type, Tally> _fired = new();
    private readonly ConcurrentDictionary<ObserverAndType, Counters> _counters = new();

    public IEnumerable<Type> FiredTypes => _fired.Keys;

    public IReadOnlyList<IQueueStatus> Queues => queues.All;

    private long Second => (_time.GetTimestamp() - _started) / _time.TimestampFrequency;

    public void StartCounting() => telemetry.AddMonitor(this);

    /// <summary>Takes in the latest fires. A page calls it before it reads any figure.</summary>
    public void Refresh() => telemetry.FlushCounts();

    public void OnFired(Type eventType) => FiresOf(eventType).Add(Second);

    public void OnCalled(in ObserverDelivery delivery, TimeSpan elapsed, Exception? exception) =>
        OnCalled(delivery.Observer, delivery.Occurrence.Payload.GetType(), elapsed, exception);

    public void OnCalled(BoundObserver observer, Type eventType, TimeSpan time, Exception? exception)
    {
        var counters = CountersOf(observer, eventType);
        counters.Calls.Add(Second);
        Interlocked.Add(ref counters.Ticks, time.Ticks);
        if (exception is not null)
        {
            counters.Failed.Add(Second);
            counters.Latest = new(_time.GetUtcNow(), eventType, exception);
        }
    }

    public void OnUntimedFires(Type eventType, ReadOnlySpan<BoundObserver> observers, long fires)
    {
        FiresOf(eventType).AddToLatestSecond(fires);
        foreach (var observer in observers)
        {
            CountersOf(observer, eventType).Calls.AddToLatestSecond(fires);
        }
    }

    public void OnDropped(in ObserverDelivery delivery, Exception reason)
    {
        var eventType = delivery.Occurrence.Payload.GetType();
        var counters = CountersOf(delivery.Observer, eventType);
        counters.Dropped.Add(Second);
        counters.Latest = new(_time.GetUtcNow(), eventType, reason);
    }

    public long QueueDepthOf(BoundObserver observer) => queues.All.FirstOrDefault(queue => queue.Observer == observer.Origin)?.Depth ?? 0;

    public Series Fired() => Sum(_fired.Values);

    public Series Fired(Type type) => Sum(_fired.TryGetValue(type, out var tally) ? [tally] : []);

    /// <summary>Calls that threw and events that were dropped.</summary>
    public Series Failures() => Sum(_counters.Values.SelectMany(counters => new[] { counters.Failed, counters.Dropped }));

    public Usage UsageOf(BoundObserver observer, Type type) =>
        Sum(_counters.TryGetValue(new(observer.Origin, type), out var counters) ? [counters] : []);

    /// <summary>For each observer that has had an event, its usage over all types.</summary>
    public Dictionary<BoundObserver, Usage> UsageByObserver() =>
        _counters.GroupBy(entry => entry.Key.Observer, entry => entry.Value).ToDictionary(group => group.Key, group => Sum([.. group]));

    private Tally FiresOf(Type eventType) => _fired.GetOrAdd(eventType, static _ => new());

    private Counters CountersOf(BoundObserver observer, Type eventType) => _counters.GetOrAdd(new(observer.Origin, eventType), static _ => new());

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

    private readonly record struct ObserverAndType(BoundObserver Observer, Type EventType);

    private sealed class Counters
    {
        public readonly Tally Calls = new();
        public readonly Tally Failed = new();
        public readonly Tally Dropped = new();
        public long Ticks;
        public volatile Failure? Latest;
    }
}
