using System.Diagnostics;
using System.Transactions;
using Microsoft.Extensions.Logging;
using OpenTelemetry;
using OpenTelemetry.Metrics;
using OpenTelemetry.Trace;

namespace Phased.Tests.Telemetry;

/// <summary>A listener hears every bus in the process, and turns their telemetry on, so these tests run alone.</summary>
[CollectionDefinition(nameof(TelemetryTests), DisableParallelization = true)]
[Collection(nameof(TelemetryTests))]
public sealed class TelemetryTests
{
    private const string ObserverTag = "messaging.destination.subscription.name";

    [Fact]
    public async Task Commit_Traced_LinksEachObserversSpanToItsFire()
    {
        var spans = new List<Activity>();
        using var requests = new ActivitySource(nameof(TelemetryTests));
        using var tracing = Sdk.CreateTracerProviderBuilder().AddSource("Phased", requests.Name).AddInMemoryExporter(spans).Build();
        ActivitySpanId request;

        await using (var app = TestApp.Build<Shop>())
        {
            using var transaction = new TransactionScope();
            using (var activity = requests.StartActivity("request")!)
            {
                request = activity.SpanId;
                app.Event<Placed>().Fire(new Placed());
                Assert.Same(activity, Activity.Current);
            }

            transaction.Complete();
        }

        var fire = Assert.Single(spans, span => span.DisplayName == "send Placed");
        Assert.Equal(ActivityKind.Producer, fire.Kind);
        Assert.Equal(request, fire.ParentSpanId);
        Assert.Equal("phased", fire.GetTagItem("messaging.system"));
        var calls = spans.Where(span => span.DisplayName == "process Placed").ToList();
        Assert.Equal(["Shop.Reserve", "Shop.Confirm", "Shop.Ship"], calls.Select(span => span.GetTagItem(ObserverTag)));
        Assert.All(calls, call =>
        {
            Assert.Equal(ActivityKind.Consumer, call.Kind);
            Assert.Equal(fire.TraceId, call.TraceId);
            Assert.Equal(fire.SpanId, call.ParentSpanId);
            Assert.Equal(fire.SpanId, Assert.Single(call.Links).Context.SpanId);
            Assert.Equal(Assert.IsType<string>(fire.GetTagItem("messaging.message.id")), call.GetTagItem("messaging.message.id"));
        });
    }

    [Fact]
    public async Task Fire_TracingStartsAfterThePlanWasMade_IsTracedAndStopsAgain()
    {
        var spans = new List<Activity>();
        await using var app = TestApp.Build<Failing>();
        var source = app.Event<Placed>();
        source.Fire(new Placed());

        using (Sdk.CreateTracerProviderBuilder().AddSource("Phased").AddInMemoryExporter(spans).Build())
        {
            source.Fire(new Placed());
            Assert.Throws<IOException>(() => source.Fire(new Placed(Fails: true)));
        }

        source.Fire(new Placed());
        Assert.Equal([ActivityStatusCode.Unset, ActivityStatusCode.Unset, ActivityStatusCode.Error, ActivityStatusCode.Error], spans.Select(span => span.Status));
        Assert.Equal("System.IO.IOException", spans[2].GetTagItem("error.type"));
    }

    [Fact]
    public async Task Fire_Measured_CountsFiresCallsFailuresDropsAndDepth()
    {
        var metrics = new List<Metric>();
        using var meters = Sdk.CreateMeterProviderBuilder().AddMeter("Phased").AddInMemoryExporter(metrics).Build();
        var gate = new Gate();
        await using var app = await TestApp.StartAsync<Crowded>(s => s.AddSingleton(gate), o => (o.QueueCapacity, o.WhenQueueIsFull) = (2, WhenQueueIsFull.Drop));

        app.Event<Placed>().Fire(new Placed());
        await gate.Entered.Task.WithDeadline();
        for (var i = 0; i < 4; i++)
        {
            app.Event<Placed>().Fire(new Placed(Fails: i == 0));
        }

        meters.ForceFlush();
        gate.Opened.SetResult();

        Assert.Equal(5, Points("messaging.client.sent.messages", "Placed").Sum(point => point.GetSumLong()));
        Assert.Equal(5, Points("messaging.process.duration", "Crowded.After").Sum(point => point.GetHistogramCount()));
        Assert.Equal(1, Points("messaging.process.duration", "System.IO.IOException").Sum(point => point.GetHistogramCount()));
        Assert.Equal(1, Points("phased.observer.failed", "Crowded.After").Sum(point => point.GetSumLong()));
        Assert.Equal(2, Points("phased.queue.dropped", "Crowded.Slow").Sum(point => point.GetSumLong()));
        Assert.Equal(3, Points("phased.queue.depth", "Crowded.Slow").Sum(point => point.GetSumLong()));

        IEnumerable<MetricPoint> Points(string name, string tagValue)
        {
            foreach (var point in metrics.Single(metric => metric.Name == name).GetMetricPoints())
            {
                foreach (var tag in point.Tags)
                {
                    if (tagValue.Equals(tag.Value))
                    {
                        yield return point;
                    }
                }
            }
        }
    }

    [Fact]
    public async Task Fire_AfterPhaseObserverThrows_LogsItAndReportsItOnce()
    {
        await using var app = TestApp.Build<Reported>();

        app.Event<Placed>().Fire(new Placed(Fails: true));

        Assert.Equal(["Reported.After Placed { Fails = True } IOException"], app.Journal.Lines);
        Assert.Collection(
            app.Logs.Problems,
            entry =>
            {
                Assert.Equal("Phased", entry.Category);
                Assert.Equal(LogLevel.Error, entry.Level);
                Assert.Equal("Observer Reported.After failed on Placed in AfterSuccess.", entry.Message);
                Assert.IsType<IOException>(entry.Exception);
            },
            entry => Assert.IsType<FormatException>(entry.Exception));
        Assert.All(app.Logs.Problems, entry => Assert.Equal(1, entry.EventId.Id));
    }

    public sealed record Placed(bool Fails = false)
    {
        public void Check()
        {
            if (Fails)
            {
                throw new IOException();
            }
        }
    }

    public sealed class Gate
    {
        public TaskCompletionSource Entered { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public TaskCompletionSource Opened { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }

    public sealed class Shop
    {
        public void Reserve([Observes] Placed e) => e.Check();

        public void Confirm([Observes(During = TransactionPhase.AfterSuccess)] Placed e) => e.Check();

        public void Ship([ObservesAsync] Placed e) => e.Check();
    }

    public sealed class Failing
    {
        public static void On([Observes] Placed e) => e.Check();
    }

    public sealed class Crowded(Gate gate)
    {
        public void After([Observes(During = TransactionPhase.AfterSuccess)] Placed e) => e.Check();

        public Task Slow([ObservesAsync] Placed e)
        {
            gate.Entered.TrySetResult();
            return gate.Opened.Task;
        }
    }

    public sealed class Reported(Journal journal)
    {
        public void After([Observes(During = TransactionPhase.AfterSuccess)] Placed e) => e.Check();

        public void OnFailed([Observes] ObserverFailed e)
        {
            journal.Add($"{e.Observer} {e.Payload} {e.Exception.GetType().Name}");
            throw new FormatException();
        }
    }
}
