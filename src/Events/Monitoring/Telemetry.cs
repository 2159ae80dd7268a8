using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;

namespace Phased.Extensibility;

/// <summary>Phased's spans and instruments, named by OpenTelemetry's messaging conventions where those have a name. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class Telemetry : IDisposable
{
    internal const string ObserverTag = "messaging.destination.subscription.name";
    internal const string EventTag = "messaging.destination.name";

    /// <summary>The name of the meter and of the activity source.</summary>
    public const string Name = "Phased";

    private readonly ActivitySource _source = new(Name);
    private readonly bool _ownsMeter;
    private readonly Counter<long> _fired;
    private readonly Histogram<double> _duration;
    private readonly Counter<long> _failed;
    private readonly Counter<long> _dropped;
    private readonly ConcurrentQueue<FireSampler> _samplers = new();
    private readonly Lock _flushing = new();

    // Null until the first, so that the usual fire reads one field. The counters are among the monitors.
    private IEventMonitor[]? _monitors;
    private IEventCounter[]? _counters;
    private bool _hasDetailedMonitor;

    internal Telemetry(IMeterFactory? meters)
    {
        _ownsMeter = meters is null;
        Meter = meters?.Create(Name) ?? new Meter(Name);
        _fired = Meter.CreateCounter<long>("messaging.client.sent.messages", "{message}", "Events fired.");
        _duration = Meter.CreateHistogram(
            "messaging.process.duration",
            "s",
            "Duration of observer calls. Those that threw have an error.type.",
            tags: null,
            new InstrumentAdvice<double> { HistogramBucketBoundaries = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10] });
        _failed = Meter.CreateCounter<long>(
            "phased.observer.failed", "{message}", "Events on which an after-phase or background observer failed for good.");
        _dropped = Meter.CreateCounter<long>("phased.queue.dropped", "{message}", "Events dropped by a full or stopped queue.");
    }

    /// <summary>The meter, for a package's own instruments.</summary>
    public Meter Meter { get; }

    /// <summary>Whether anybody listens to what a successful fire records.</summary>
    internal bool IsOn => IsCounting || NeedsFullRoute;

    /// <summary>Whether there is an <see cref="IEventCounter"/>.</summary>
    internal bool IsCounting => _counters is not null;

    /// <summary>Whether anybody wants more than totals.</summary>
    internal bool NeedsFullRoute
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => _hasDetailedMonitor || _fired.Enabled || _duration.Enabled || _source.HasListeners();
    }

    /// <summary>
    /// Tells a monitor of all fires and calls from now on. Adding it again changes nothing. Unless it is an <see cref="IEventCounter"/>,
    /// every fire then takes the slowest route.
    /// </summary>
    public void AddMonitor(IEventMonitor monitor)
    {
        FlushCounts();
        lock (_source)
        {
            _monitors = [.. (_monitors ?? []).Union([monitor])];
            if (monitor is IEventCounter)
            {
                _counters = [.. _monitors.OfType<IEventCounter>()];
            }
            else
            {
                _hasDetailedMonitor = true;
            }
        }
    }

    /// <summary>Tells each <see cref="IEventCounter"/> of the fires that have ended, and of which it has not heard yet.</summary>
    public void FlushCounts()
    {
        // A second reader waits, or it would miss the fires that the first is just reporting.
        lock (_flushing)
        {
            foreach (var sampler in _samplers)
            {
                sampler.Flush();
            }
        }
    }

    void IDisposable.Dispose()
    {
        _source.Dispose();
        if (_ownsMeter)
        {
            Meter.Dispose();
        }
    }

    internal static void Identify(Activity? activity, EventEnvelope envelope) => activity?.SetTag("messaging.message.id", envelope.Id.ToString());

    /// <summary>Marks a span as failed.</summary>
    public static void Fail(Activity? activity, Exception exception) => activity?
        .SetStatus(ActivityStatusCode.Error, exception.Message)
        .SetTag("error.type", exception.GetType().FullName)
        .AddException(exception);

    internal Activity? StartFire(Plan plan) => _source.HasListeners()
        ? _source.StartActivity($"send {plan.Name}", ActivityKind.Producer, default(ActivityContext), Tags("send", plan.Name))
        : null;

    internal Activity? StartCall(in ObserverDelivery delivery, int attempt)
    {
        var envelope = delivery.Occurrence.Envelope;
        var fire = envelope?.Trace ?? default;
        Activity? activity = null;
        if (_source.HasListeners())
        {
            var tags = Tags(delivery);
            tags.Add("phased.phase", delivery.Observer.Info.Phase.ToString());
            tags.Add("phased.attempt", attempt);
            ActivityLink[]? links = fire == default ? null : [new ActivityLink(fire)];
            activity = _source.StartActivity($"process {TypeNames.Of(delivery.Occurrence.Payload.GetType())}", ActivityKind.Consumer, fire, tags, links);
        }

        if (envelope is not null && (activity is not null || delivery.ResumesTrace))
        {
            activity = Traces.Resume(activity, envelope);
            Identify(activity, envelope);
        }

        return activity;
    }

    /// <summary>A batch's span is a child of its first event's fire, and links to those of the others.</summary>
    internal static void DescribeBatch(Activity? activity, IReadOnlyList<ObserverDelivery>? batch)
    {
        if (activity is not { IsAllDataRequested: true } || batch is null)
        {
            return;
        }

        activity.SetTag("messaging.batch.message_count", batch.Count);
        foreach (var fire in batch.Skip(1).Select(delivery => delivery.Occurrence.Envelope?.Trace ?? default).Where(fire => fire != default))
        {
            activity.AddLink(new ActivityLink(fire));
        }
    }

    internal void CountFire(Plan plan)
    {
        foreach (var monitor in _monitors ?? [])
        {
            monitor.OnFired(plan.EventType);
        }

        if (_fired.Enabled)
        {
            _fired.Add(1, Tags("send", plan.Name));
        }
    }

    internal void CountCall(in ObserverDelivery delivery, long started, Exception? exception)
    {
        var elapsed = Stopwatch.GetElapsedTime(started);
        foreach (var monitor in _monitors ?? [])
        {
            monitor.OnCalled(delivery, elapsed, exception);
        }

        if (_duration.Enabled)
        {
            _duration.Record(elapsed.TotalSeconds, Tags(delivery, exception));
        }
    }

    internal void CountDirectCall(BoundObserver observer, Type eventType, TimeSpan time, Exception? exception)
    {
        foreach (var counter in _counters ?? [])
        {
            counter.OnCalled(observer, eventType, time, exception);
        }
    }

    internal FireSampler NewSampler(Plan plan)
    {
        var sampler = new FireSampler(fires =>
        {
            foreach (var counter in _counters ?? [])
            {
                counter.OnUntimedFires(plan.EventType, plan.InProgress, fires);
            }
        });
        _samplers.Enqueue(sampler);
        return sampler;
    }

    internal void CountFailure(in ObserverDelivery delivery, Exception exception) => _failed.Add(1, Tags(delivery, exception));

    internal void CountDrop(in ObserverDelivery delivery, Exception reason)
    {
        foreach (var monitor in _monitors ?? [])
        {
            monitor.OnDropped(delivery, reason);
        }

        _dropped.Add(1, Tags(delivery, reason));
    }

    private static TagList Tags(string operation, string eventName) => new()
    {
        { "messaging.system", "phased" },
        { "messaging.operation.name", operation },
        { "messaging.operation.type", operation },
        { EventTag, eventName },
    };

    private static TagList Tags(in ObserverDelivery delivery, Exception? exception = null)
    {
        var tags = Tags("process", TypeNames.Of(delivery.Occurrence.Payload.GetType()));
        tags.Add(ObserverTag, delivery.Observer.Name);
        if (exception is not null)
        {
            tags.Add("error.type", exception.GetType().FullName);
        }

        return tags;
    }
}
