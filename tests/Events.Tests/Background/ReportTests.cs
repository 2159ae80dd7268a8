using System.Collections.Concurrent;
using System.Diagnostics.Metrics;

namespace Phased.Tests.Background;

/// <summary>Nothing that goes wrong beside a report keeps it from its observers.</summary>
public sealed class ReportTests
{
    [Theory]
    [InlineData(WithoutTransaction.Commit)]
    [InlineData(WithoutTransaction.Throw)]
    public async Task Report_AnInlineObserverFiresAnEventThatFails_ReachesTheLaterPhasesOnce(WithoutTransaction without)
    {
        await using var app = TestApp.Build<Dooms>(options: o => o.WithoutTransaction = without);

        app.Event<Bad>().Standalone().Fire(new Bad());

        await app.DrainAsync();
        Assert.Equal(["after completion", "after success", "background"], app.Journal.Lines.Order());
    }

    [Fact]
    public async Task Report_TheQueueOfAnEarlierObserverIsFull_ReachesTheOthers()
    {
        var gate = new Gate();
        await using var app = TestApp.Build<Clogged>(
            s => s.AddSingleton(gate),
            o => (o.QueueCapacity, o.MaxQueueOverflow, o.WhenQueueIsFull) = (1, 0, WhenQueueIsFull.Drop));

        Enumerable.Repeat(new Bad(), 5).ToList().ForEach(app.Event<Bad>().Fire);

        gate.Open();
        Assert.Equal(5, app.Journal.Lines.Count);
    }

    [Fact]
    public async Task Report_AListenerOfMetricsThrows_ReachesItsObservers()
    {
        await using var app = TestApp.Build<Dooms>(s => s.AddMetrics());
        var meters = app.Services.GetRequiredService<IMeterFactory>();
        using var listener = new MeterListener();
        listener.InstrumentPublished = (instrument, self) =>
        {
            if (instrument.Meter.Scope == meters && instrument.Name == "phased.observer.failed")
            {
                self.EnableMeasurementEvents(instrument);
            }
        };
        listener.SetMeasurementEventCallback<long>((_, _, _, _) => throw new FormatException());
        listener.Start();

        app.Event<Bad>().Fire(new Bad());

        await app.DrainAsync();
        Assert.Contains("background", app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_AfterTheProvidersDisposal_IsLoggedAndReachesTheObserversThatNeedNoServices()
    {
        var app = TestApp.Build<Late>();
        var source = app.Event<Note>();
        await source.FireAndWaitAsync(new Note()).WithDeadline();
        await app.DrainAsync();
        var late = new Note();

        source.Fire(late);

        Assert.IsType<OperationCanceledException>(Assert.Single(late.Reasons));
        Assert.Contains(app.Logs.Problems, entry => entry.Message.Contains("Note was dropped"));
    }

    public sealed record Bad;

    public sealed record Alarm;

    public sealed class Note
    {
        public ConcurrentQueue<Exception> Reasons { get; } = new();
    }

    public sealed class Dooms(Journal journal)
    {
        public void Fail([ObservesAsync] Bad e) => throw new TimeoutException();

        public void Fail([Observes] Alarm e) => throw new FormatException();

        public void Raise([Observes] ObserverFailed report, IEvent<Alarm> alarm) => alarm.Fire(new Alarm());

        public void Success([Observes(During = TransactionPhase.AfterSuccess)] ObserverFailed report) => journal.Add("after success");

        public void Completion([Observes(During = TransactionPhase.AfterCompletion)] ObserverFailed report) =>
            journal.Add("after completion");

        public void Background([ObservesAsync] ObserverFailed report) => journal.Add("background");
    }

    public sealed class Clogged(Journal journal, Gate gate)
    {
        public void Fail([Observes(During = TransactionPhase.AfterSuccess)] Bad e) => throw new TimeoutException();

        public Task Hold([ObservesAsync(During = TransactionPhase.InProgress, Priority = 1)] ObserverFailed report) =>
            gate.PassAsync(default);

        public void Hear([Observes] ObserverFailed report) => journal.Add("heard");
    }

    public sealed class Late(Journal journal)
    {
        public static void Keep([Observes] ObserverFailed report) => ((Note)report.Payload).Reasons.Enqueue(report.Exception);

        public void Handle([ObservesAsync] Note e) => journal.Add("handled");

        public void InAScope([Observes(Priority = 1)] ObserverFailed report) => journal.Add("reported");
    }
}
