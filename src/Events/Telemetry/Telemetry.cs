using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>The spans and instruments of one bus, named by OpenTelemetry's messaging conventions where those have a name.</summary>
internal sealed class Telemetry : IDisposable
{
    public const string Name = "Phased";
    public const string EventTag = "messaging.destination.name";
    public const string ObserverTag = "messaging.destination.subscription.name";

    private readonly ActivitySource _source = new(Name);
    private readonly bool _ownsMeter;

    public Telemetry(IMeterFactory? meters, BackgroundQueues queues)
    {
        _ownsMeter = meters is null;
        Meter = meters?.Create(Name) ?? new Meter(Name);
        Fired = Meter.CreateCounter<long>("messaging.client.sent.messages", "{message}", "Events fired.");
        Duration = Meter.CreateHistogram(
            "messaging.process.duration",
            "s",
            "Duration of observer calls. Those that threw have an error.type.",
            tags: null,
            new InstrumentAdvice<double> { HistogramBucketBoundaries = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10] });
        Failed = Meter.CreateCounter<long>("phased.observer.failed", "{message}", "Events on which an after-phase or background observer failed for good.");
        Dropped = Meter.CreateCounter<long>("phased.queue.dropped", "{message}", "Events dropped by a full or stopped queue.");
        Meter.CreateObservableUpDownCounter(
            "phased.queue.depth",
            () => queues.All.Select(queue => new Measurement<long>(queue.Depth, new KeyValuePair<string, object?>(ObserverTag, queue.Observer.Name))),
            "{message}",
            "Events that a background observer has not finished.");
    }

    public Meter Meter { get; }

    public Counter<long> Fired { get; }

    public Histogram<double> Duration { get; }

    public Counter<long> Failed { get; }

    public Counter<long> Dropped { get; }

    /// <summary>Set once, possibly after the first fires.</summary>
    public ITelemetryTap? Tap { get; set; }

    /// <summary>Whether anybody listens to what a successful fire records.</summary>
    public bool IsOn
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Tap is not null || Fired.Enabled || Duration.Enabled || _source.HasListeners();
    }

    public static void Identify(Activity? activity, Baggage baggage) => activity?.SetTag("messaging.message.id", baggage.Id.ToString());

    public static void Fail(Activity? activity, Exception exception) =>
        activity?.SetStatus(ActivityStatusCode.Error, exception.Message).SetTag("error.type", exception.GetType().FullName).AddException(exception);

    public Activity? StartFire(Plan plan) =>
        _source.HasListeners() ? _source.StartActivity($"send {plan.Name}", ActivityKind.Producer, default(ActivityContext), Tags("send", plan.Name)) : null;

    public Activity? StartCall(in Delivery delivery, int attempt)
    {
        var baggage = delivery.Event.Baggage;
        var fire = baggage?.Trace ?? default;
        Activity? activity = null;
        if (_source.HasListeners())
        {
            var tags = Tags(delivery);
            tags.Add("phased.phase", delivery.Observer.Definition.Phase.ToString());
            tags.Add("phased.attempt", attempt);
            ActivityLink[]? links = fire == default ? null : [new ActivityLink(fire)];
            activity = _source.StartActivity($"process {TypeNames.Of(delivery.Event.Payload.GetType())}", ActivityKind.Consumer, fire, tags, links);
        }
        else if (delivery.Observer.Definition.IsDurable && fire != default)
        {
            // Nobody records Phased's spans, but the observer's logs and calls still belong to the stored trace.
            activity = new Activity(Name) { TraceStateString = fire.TraceState }.SetParentId(fire.TraceId, fire.SpanId, fire.TraceFlags).Start();
        }

        if (baggage is not null)
        {
            Identify(activity, baggage);
        }

        return activity;
    }

    public void CountFire(Plan plan)
    {
        Tap?.OnFired(plan);
        if (Fired.Enabled)
        {
            Fired.Add(1, Tags("send", plan.Name));
        }
    }

    public void CountCall(in Delivery delivery, long started, Exception? exception)
    {
        Tap?.OnCalled(delivery, Stopwatch.GetElapsedTime(started), exception);
        if (Duration.Enabled)
        {
            Duration.Record(Stopwatch.GetElapsedTime(started).TotalSeconds, Tags(delivery, exception));
        }
    }

    public void CountLoss(in Delivery delivery, Exception exception, bool dropped)
    {
        if (dropped)
        {
            Tap?.OnDropped(delivery, exception);
        }

        (dropped ? Dropped : Failed).Add(1, Tags(delivery, exception));
    }

    public void Dispose()
    {
        _source.Dispose();
        if (_ownsMeter)
        {
            Meter.Dispose();
        }
    }

    private static TagList Tags(string operation, string eventName) => new()
    {
        { "messaging.system", "phased" },
        { "messaging.operation.name", operation },
        { "messaging.operation.type", operation },
        { EventTag, eventName },
    };

    private static TagList Tags(in Delivery delivery, Exception? exception = null)
    {
        var tags = Tags("process", TypeNames.Of(delivery.Event.Payload.GetType()));
        tags.Add(ObserverTag, delivery.Observer.Name);
        if (exception is not null)
        {
            tags.Add("error.type", exception.GetType().FullName);
        }

        return tags;
    }
}
