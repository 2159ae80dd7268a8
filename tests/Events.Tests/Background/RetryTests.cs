using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Phased.Tests.Background;

public sealed class RetryTests
{
    [Fact]
    public async Task Fire_ObserverKeepsFailing_BacksOffAndThenReportsOnce()
    {
        var clock = new FakeTimeProvider();
        await using var app = TestApp.Build<RetryTests>(s => s.AddSingleton<TimeProvider>(clock), o => o.FirstRetryDelay = TimeSpan.FromSeconds(4));

        app.Event<Flaky>().Fire(new("a", Failures: 9));

        foreach (var (attempt, seconds) in new[] { (1, 4), (2, 8) })
        {
            await app.Logs.WaitForAsync(entry => entry.Message.Contains($"attempt {attempt} of 3"));
            clock.Advance(TimeSpan.FromSeconds(seconds - 0.01));
            Assert.Equal(attempt, app.Journal.Lines.Count);
            clock.Advance(TimeSpan.FromSeconds((seconds / 4.0) + 0.01));
        }

        await app.DrainAsync();
        Assert.Equal(["a 1", "a 2", "a 3", "Observers.On lost a: attempt 3"], app.Journal.Lines.Select(line => line.Replace("RetryTests.", "")));
        Assert.Single(app.Logs.Problems, entry => entry.Level == LogLevel.Error);
    }

    [Fact]
    public async Task Fire_SecondAttemptSucceeds_KeepsTheOrderAndReportsNothing()
    {
        await using var app = TestApp.Build<RetryTests>(options: o => o.FirstRetryDelay = TimeSpan.FromMilliseconds(1));
        var first = new Flaky("a", Failures: 1);

        app.Event<Flaky>().Fire(first);
        app.Event<Flaky>().Fire(new("b", Failures: 0));

        await app.DrainAsync();
        Assert.Equal(["a 1", "a 2", "b 1"], app.Journal.Lines);
        Assert.NotEqual(Guid.Empty, Assert.Single(first.Calls.Select(call => call.Id).Distinct()));
        Assert.NotSame(first.Calls[0].Instance, first.Calls[1].Instance);
    }

    [Fact]
    public async Task Dispose_RetryWaitsOnAClockThatNobodyMoves_EndsAtTheTimeoutAndReports()
    {
        await using var app = TestApp.Build<RetryTests>(s => s.AddSingleton<TimeProvider>(new FakeTimeProvider()), o => o.ShutdownTimeout = TimeSpan.FromMilliseconds(50));
        app.Event<Flaky>().Fire(new("a", Failures: 9));
        await app.Logs.WaitForAsync(entry => entry.Message.Contains("attempt 1 of 3"));

        await app.DrainAsync();

        await app.Logs.WaitForAsync(entry => entry is { Level: LogLevel.Error, Exception.Message: "attempt 1" });
    }

    [Theory]
    [InlineData(nameof(FailingReports.Inline))]
    [InlineData(nameof(FailingReports.AfterSuccess))]
    [InlineData(nameof(FailingReports.InBackground))]
    [InlineData(nameof(FailingReports.FiresAgain))]
    public async Task Fire_ObserverOfFailuresFails_IsOnlyLogged(string method)
    {
        await using var app = TestApp.Build<FailingReports>(
            options: o => o.ObserverFilter = i => i.DeclaringType == typeof(FailingReports) && (i.MethodName == method || i.EventType == typeof(Doomed)));

        app.Event<Doomed>().Fire(new());

        await app.DrainAsync();
        Assert.Equal([method], app.Journal.Lines);
        Assert.Equal(2, app.Logs.Problems.Count);
    }

    [Fact]
    public async Task Fire_FirstObserverOfFailuresFails_TheOthersStillHearTheReport()
    {
        await using var app = TestApp.Build<FailingReports>(
            options: o => o.ObserverFilter = i => i.DeclaringType == typeof(FailingReports) && i.MethodName != nameof(FailingReports.FiresAgain));

        app.Event<Doomed>().Fire(new());

        await app.DrainAsync();
        Assert.Equal(["Inline", "AfterSuccess", "InBackground"], app.Journal.Lines);
    }

    public sealed record Flaky(string Name, int Failures)
    {
        public List<(Guid Id, object Instance)> Calls { get; } = [];
    }

    public sealed class Observers(Journal journal)
    {
        public void On([ObservesAsync(MaxAttempts = 3)] Flaky e, EventMetadata metadata)
        {
            journal.Add($"{e.Name} {metadata.Attempt}");
            e.Calls.Add((metadata.Id, this));
            if (metadata.Attempt <= e.Failures)
            {
                throw new TimeoutException($"attempt {metadata.Attempt}");
            }
        }

        public void On([Observes] ObserverFailed report) => journal.Add($"{report.Observer} lost {((Flaky)report.Payload).Name}: {report.Exception.Message}");
    }
}

public sealed record Doomed;

public sealed class FailingReports(Journal journal)
{
    public void On([ObservesAsync] Doomed e) => throw new TimeoutException();

    public void Inline([Observes] ObserverFailed report) => Fail(nameof(Inline));

    public void AfterSuccess([Observes(During = TransactionPhase.AfterSuccess)] ObserverFailed report) => Fail(nameof(AfterSuccess));

    public void InBackground([ObservesAsync] ObserverFailed report) => Fail(nameof(InBackground));

    public void FiresAgain([Observes] ObserverFailed report, IEvent<Doomed> doomed)
    {
        journal.Add(nameof(FiresAgain));
        doomed.Fire(new());
    }

    private void Fail(string name)
    {
        journal.Add(name);
        throw new TimeoutException();
    }
}
