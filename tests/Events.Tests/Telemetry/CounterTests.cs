using System.Diagnostics;
using Phased.Extensibility;

namespace Phased.Tests.Telemetry;

/// <summary>What an <see cref="IEventCounter"/> hears on the quick routes.</summary>
public sealed class CounterTests
{
    private static readonly TimeSpan Work = TimeSpan.FromMicroseconds(10);

    [Fact]
    public async Task Counts_ManyThreadsAndSomeFailures_AreExact()
    {
        await using var app = Build();
        var source = app.Event<Job>();
        var totals = Totals.AddTo(app);
        var fires = 0;

        do
        {
            await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(() =>
            {
                for (var i = 0; i < 10_000; i++)
                {
                    var refusal = i % 100 == 0 ? new TimeoutException() : null;
                    Assert.Same(refusal, Record.Exception(() => source.Fire(new(refusal))));
                }
            })));
            fires += 40_000;
        }
        while (totals.UntimedFires == 0 && fires < 200_000);

        Assert.NotEqual(0, totals.UntimedFires);
        Assert.Equal(fires, totals.Fires);
        Assert.Equal(fires, totals.CallsOf("First"));
        Assert.Equal(fires, totals.CallsOf("Second"));
        Assert.Equal(fires / 100, totals.FailuresOf("Second"));
        Assert.Equal(fires - (fires / 100), totals.CallsOf("Third"));
        Assert.Equal(0, totals.FailuresOf("First") + totals.FailuresOf("Third"));
    }

    [Fact]
    public async Task Time_BeyondTheRateThatIsTimed_StandsForAllCalls()
    {
        const int Fires = 40_000;
        await using var app = Build();
        var source = app.Event<Chore>();
        var totals = Totals.AddTo(app);

        // A sample of every 64th fire would see all of the work or none.
        for (var i = 0; i < Fires; i++)
        {
            source.Fire(new(i % 2 == 0 ? Work : TimeSpan.Zero));
        }

        Assert.InRange(totals.TimeOf("Spin"), 0.8 * Work * (Fires / 2), TimeSpan.MaxValue);
    }

    [Fact]
    public async Task Time_OneSlowCallAmongFew_IsNotMissed()
    {
        await using var app = Build();
        var totals = Totals.AddTo(app);

        for (var i = 0; i < 500; i++)
        {
            app.Event<Chore>().Fire(new(i == 250 ? 1000 * Work : TimeSpan.Zero));
        }

        Assert.Equal(0, totals.UntimedFires);
        Assert.InRange(totals.TimeOf("Spin"), 1000 * Work, TimeSpan.MaxValue);
    }

    [Fact]
    public async Task Call_ThatWaitsAndThenFails_IsCountedAtItsEnd()
    {
        await using var app = Build();
        var totals = Totals.AddTo(app);
        var reply = new TaskCompletionSource();

        var fire = app.Event<Question>().FireAsync(new(reply.Task));
        Assert.Equal(1, totals.Fires);
        Assert.Equal(0, totals.CallsOf("Wait"));
        Observers.Spin(new(1000 * Work));
        reply.SetException(new TimeoutException());

        await Assert.ThrowsAsync<TimeoutException>(fire.AsTask);
        Assert.Equal(1, totals.CallsOf("Wait"));
        Assert.Equal(1, totals.FailuresOf("Wait"));
        Assert.InRange(totals.TimeOf("Wait"), 1000 * Work, TimeSpan.MaxValue);
    }

    [Fact]
    public async Task Counts_AddedAfterTheFirstFires_BeginThen()
    {
        await using var app = Build();
        var source = app.Event<Job>();
        source.Fire(new(Refusal: null));
        var totals = Totals.AddTo(app);

        source.Fire(new(Refusal: null));
        using (ExecutionContext.SuppressFlow())
        {
            source.Fire(new(Refusal: null));
        }

        Assert.Equal(2, totals.Fires);
        Assert.Equal(2, totals.CallsOf("Third"));
    }

    [Fact]
    public async Task Counts_EventThatIsOnlyQueued_HaveItsFireAndItsCall()
    {
        await using var app = Build();
        var totals = Totals.AddTo(app);

        app.Event<Queued>().Fire(new());

        await Deadline.UntilAsync(() => Task.FromResult(totals.CallsOf("Take") == 1));
        Assert.Equal(1, totals.Fires);
    }

    [Fact]
    public async Task Monitor_ThatIsNoCounter_HearsEachCallWithItsPayload()
    {
        await using var app = Build();
        var monitor = new PayloadMonitor();
        app.Services.GetRequiredService<Extensibility.Telemetry>().AddMonitor(monitor);
        var totals = Totals.AddTo(app);
        var job = new Job(Refusal: null);

        app.Event<Job>().Fire(job);

        Assert.Equal([job, job, job], monitor.Payloads);
        Assert.Equal(1, totals.CallsOf("Third"));
    }

    private static TestApp Build() => TestApp.Build<CounterTests>();

    public sealed record Job(Exception? Refusal);

    public sealed record Chore(TimeSpan Time);

    public sealed record Question(Task Reply);

    public sealed record Queued;

    public static class Observers
    {
        public static void First([Observes(Priority = 1)] Job e)
        {
        }

        public static void Second([Observes(Priority = 2)] Job e)
        {
            if (e.Refusal is not null)
            {
                throw e.Refusal;
            }
        }

        public static void Third([Observes(Priority = 3)] Job e)
        {
        }

        public static void Spin([Observes] Chore e)
        {
            for (var started = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(started) < e.Time;)
            {
                Thread.SpinWait(1);
            }
        }

        public static Task Wait([Observes] Question e) => e.Reply;

        public static void Take([ObservesAsync] Queued e)
        {
        }
    }

    private sealed class PayloadMonitor : IEventMonitor
    {
        public List<object> Payloads { get; } = [];

        public void OnFired(Type eventType)
        {
        }

        public void OnCalled(in ObserverDelivery delivery, TimeSpan elapsed, Exception? exception) => Payloads.Add(delivery.Occurrence.Payload);

        public void OnDropped(in ObserverDelivery delivery, Exception reason)
        {
        }
    }
}
