using System.Collections.Concurrent;
using Phased.Extensibility;

namespace Phased.Tests;

/// <summary>A counter like the dashboard's. It knows observers by the names of their methods.</summary>
public sealed class Totals : IEventCounter
{
    private readonly Extensibility.Telemetry _telemetry;
    private readonly ConcurrentDictionary<string, long> _counts = new();

    private Totals(Extensibility.Telemetry telemetry) => _telemetry = telemetry;

    public static Totals AddTo(TestApp app)
    {
        var totals = new Totals(app.Services.GetRequiredService<Extensibility.Telemetry>());
        totals._telemetry.AddMonitor(totals);
        return totals;
    }

    public long Fires => Read("fires");

    /// <summary>The fires that were reported in bulk.</summary>
    public long UntimedFires => Read("untimed");

    public long CallsOf(string method) => Read($"calls {method}");

    public long FailuresOf(string method) => Read($"failures {method}");

    public TimeSpan TimeOf(string method) => TimeSpan.FromTicks(Read($"ticks {method}"));

    public void OnFired(Type eventType) => Add("fires", 1);

    public void OnCalled(in ObserverDelivery delivery, TimeSpan elapsed, Exception? exception) =>
        OnCalled(delivery.Observer, delivery.Occurrence.Payload.GetType(), elapsed, exception);

    public void OnCalled(BoundObserver observer, Type eventType, TimeSpan time, Exception? exception)
    {
        Add($"calls {observer.Info.MethodName}", 1);
        Add($"ticks {observer.Info.MethodName}", time.Ticks);
        Add($"failures {observer.Info.MethodName}", exception is null ? 0 : 1);
    }

    public void OnUntimedFires(Type eventType, ReadOnlySpan<BoundObserver> observers, long fires)
    {
        Add("fires", fires);
        Add("untimed", fires);
        foreach (var observer in observers)
        {
            Add($"calls {observer.Info.MethodName}", fires);
        }
    }

    public void OnDropped(in ObserverDelivery delivery, Exception reason) => Add($"failures {delivery.Observer.Info.MethodName}", 1);

    private void Add(string figure, long amount) => _counts.AddOrUpdate(figure, amount, (_, known) => known + amount);

    private long Read(string figure)
    {
        _telemetry.FlushCounts();
        return _counts.GetValueOrDefault(figure);
    }
}
