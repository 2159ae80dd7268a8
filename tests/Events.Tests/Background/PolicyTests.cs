using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Options;
using Microsoft.Extensions.Time.Testing;

namespace Phased.Tests.Background;

public sealed class PolicyTests
{
    private const string Prefix = "Phased.Tests.Background.PolicyTests.Observers.";

    private readonly FakeTimeProvider _clock = new();

    [Theory]
    [InlineData(null, null, 1, 3)]
    [InlineData(2, null, 2, 3)]
    [InlineData(2, 4, 4, 4)]
    public async Task MaxAttempts_InTheOptionsTheAttributeAndTheDefault_CountsInThatOrder(int? byDefault, int? named, int ofPlain, int ofMarked)
    {
        await using var app = Build(o =>
        {
            o.DefaultPolicy.MaxAttempts = byDefault;
            o.Observer(Prefix + "Plain").MaxAttempts = o.Observer(Prefix + "Marked").MaxAttempts = named;
        });

        app.Event<Plain>().Fire(new(Throw(new TimeoutException())));
        app.Event<Marked>().Fire(new(Throw(new TimeoutException())));

        await app.DrainAsync();
        Assert.Equal(ofPlain, app.Journal.Lines.Count(line => line == "plain"));
        Assert.Equal(ofMarked, app.Journal.Lines.Count(line => line == "marked"));
    }

    [Fact]
    public async Task Policy_FromConfigurationInAnyCase_MergesWithTheOneInCode()
    {
        var attempts = new List<int>();
        var settings = new ConfigurationBuilder().AddInMemoryCollection([new($"Events:Observers:{Prefix.ToUpperInvariant()}plain:MaxAttempts", "3")]).Build();
        await using var app = await TestApp.StartAsync<PolicyTests>(
            services => services.Configure<EventOptions>(settings.GetSection("Events")),
            o => o.Observer(Prefix + "Plain").OnFailure = failure =>
            {
                attempts.Add(failure.Attempt);
                return RetryDecision.After(TimeSpan.FromSeconds(-5));
            });

        app.Event<Plain>().Fire(new(Throw(new TimeoutException())));

        await app.DrainAsync();
        Assert.Equal([1, 2, 3], attempts);
    }

    [Theory]
    [InlineData("nothing", 1)]
    [InlineData("default asks to retry", 1)]
    [InlineData("own leaves it", 1)]
    [InlineData("own asks to retry", 3)]
    public async Task DontRetryOn_OfABaseClass_GivesUpUnlessTheObserversOwnFunctionSaysOtherwise(string steering, int calls)
    {
        await using var app = Build(o =>
        {
            o.DefaultPolicy.OnFailure = steering == "nothing" ? null : _ => RetryDecision.After(TimeSpan.Zero);
            o.Observer(Prefix + "Marked").OnFailure = steering switch
            {
                "own leaves it" => _ => RetryDecision.Default,
                "own asks to retry" => _ => RetryDecision.After(TimeSpan.Zero),
                _ => null,
            };
        });

        app.Event<Marked>().Fire(new(Throw(new ArgumentNullException(nameof(steering)))));

        await app.DrainAsync();
        Assert.Equal([.. Enumerable.Repeat("marked", calls), "failed: ArgumentNullException"], app.Journal.Lines);
    }

    [Fact]
    public async Task OnFailure_AsksForAWaitAndThenThrows_IsObeyedPastTheLongestDelayAndThenLogged()
    {
        await using var app = Build(o =>
        {
            var policy = o.Observer(Prefix + "Marked");
            (policy.FirstRetryDelay, policy.MaxRetryDelay) = (TimeSpan.FromSeconds(5), TimeSpan.FromSeconds(6));
            policy.OnFailure = failure => failure.Attempt == 1 ? RetryDecision.After(TimeSpan.FromHours(1)) : throw new FormatException();
        });
        app.Event<Marked>().Fire(new(Throw(new TimeoutException())));

        await app.Logs.WaitForAsync(entry => entry.Message.Contains("attempt 1 of 3, and is tried again in 01:00:00"));
        _clock.Advance(TimeSpan.FromHours(1));
        await app.Logs.WaitForAsync(entry => entry.Message.Contains("attempt 2 of 3, and is tried again in 00:00:06"));
        _clock.Advance(TimeSpan.FromSeconds(6));

        await app.DrainAsync();
        Assert.Equal(["marked", "marked", "marked", "failed: TimeoutException"], app.Journal.Lines);
        Assert.Contains(app.Logs.Problems, entry => entry is { EventId.Id: 21, Exception: FormatException });
    }

    [Fact]
    public async Task Timeout_OfACallThatHeedsItsToken_FailsWithTheObserversName()
    {
        var gate = new Gate();
        await using var app = Build();
        app.Event<Timed>().Fire(new(gate.PassAsync));
        await gate.Reached;

        _clock.Advance(TimeSpan.FromSeconds(1.5));

        await app.DrainAsync();
        Assert.Equal(["timed", "failed: TimeoutException"], app.Journal.Lines);
        Assert.Contains("Observers.Timed did not finish with", Assert.Single(app.Logs.Problems).Exception!.Message);
    }

    [Fact]
    public async Task Timeout_OfACallThatIgnoresItsToken_StartsNoRetryAndItsSuccessCounts()
    {
        var (gate, seen) = (new Gate(), CancellationToken.None);
        await using var app = Build(o => o.DefaultPolicy.MaxAttempts = 5);
        app.Event<Timed>().Fire(new(token =>
        {
            seen = token;
            return gate.PassAsync(CancellationToken.None);
        }));
        await gate.Reached;

        _clock.Advance(TimeSpan.FromHours(1));
        gate.Open();

        await app.DrainAsync();
        Assert.True(seen.IsCancellationRequested);
        Assert.Equal(["timed"], app.Journal.Lines);
    }

    [Fact]
    public async Task Timeout_TurnedOffInTheOptions_CancelsNothing()
    {
        var gate = new Gate();
        await using var app = Build(o => o.Observer(Prefix + "Timed").Timeout = Timeout.InfiniteTimeSpan);
        app.Event<Timed>().Fire(new(gate.PassAsync));
        await gate.Reached;

        _clock.Advance(TimeSpan.FromHours(1));
        gate.Open();

        await app.DrainAsync();
        Assert.Equal(["timed"], app.Journal.Lines);
    }

    [Fact]
    public async Task Concurrency_FromTheOptions_RunsCallsSideBySide()
    {
        Gate[] gates = [new(), new()];
        await using var app = Build(o => o.Observer(Prefix + "Plain").Concurrency = 2);

        Array.ForEach(gates, gate => app.Event<Plain>().Fire(new(gate.PassAsync)));

        await Task.WhenAll(gates.Select(gate => gate.Reached));
        Assert.Equal(["plain", "plain"], app.Journal.Lines);
        Array.ForEach(gates, gate => gate.Open());
    }

    [Fact]
    public async Task Middleware_PassesOnAnotherToken_TheObserverGetsThatOne()
    {
        await using var app = TestApp.Build<PolicyTests>(services => services.AddEvents().AddMiddleware<Cancelling>());

        app.Event<Plain>().Fire(new(token => Task.Delay(Timeout.Infinite, token)));

        await app.DrainAsync();
        Assert.Equal(["plain", "failed: TaskCanceledException"], app.Journal.Lines);
    }

    [Theory]
    [InlineData("Observers.Markd", $"no observer has that name. Did you mean \"{Prefix}Marked\"")]
    [InlineData(Prefix + "Failed", "runs inline")]
    public async Task Start_PolicyForNoBackgroundObserver_FailsAndSaysWhatWasMeant(string name, string advice)
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => TestApp.StartAsync<PolicyTests>(options: o => o.Observer(name).MaxAttempts = 2));

        Assert.Contains($"\"{name}\"", error.Message);
        Assert.Contains(advice, error.Message);
    }

    [Fact]
    public async Task Start_InvalidPolicies_FailsWithEachName()
    {
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() => TestApp.StartAsync<PolicyTests>(options: o =>
        {
            (o.DefaultPolicy.Timeout, o.DefaultPolicy.Concurrency) = (TimeSpan.Zero, 0);
            var policy = o.Observer("charge");
            (policy.MaxAttempts, policy.FirstRetryDelay, policy.MaxRetryDelay) = (0, TimeSpan.FromSeconds(2), TimeSpan.FromSeconds(1));
        }));

        Assert.Equal(
            ["DefaultPolicy.Concurrency", "DefaultPolicy.Timeout", "Observer(\"charge\").MaxAttempts", "Observer(\"charge\").FirstRetryDelay"],
            error.Failures.Select(failure => failure.Split(' ')[0].Replace("EventOptions.", "")));
    }

    [Theory]
    [InlineData("Timeout", "30s", "a duration such as")]
    [InlineData("MaxAttempts", "many", "a whole number")]
    [InlineData("TimeoutSeconds", "30", "a policy has only")]
    public async Task Start_ConfiguredSettingThatCannotBeRead_FailsWithItsPath(string setting, string value, string advice)
    {
        var path = $"Events:Observers:{Prefix}Plain:{setting}";
        var settings = new ConfigurationBuilder().AddInMemoryCollection([new(path, value)]).Build();

        var error = await Assert.ThrowsAsync<OptionsValidationException>(() =>
            TestApp.StartAsync<PolicyTests>(services => services.Configure<EventOptions>(settings.GetSection("Events"))));

        Assert.Contains(path, Assert.Single(error.Failures));
        Assert.Contains(advice, error.Message);
    }

    [Fact]
    public async Task Fire_ScheduledEventWithNoDurableObserver_WarnsOnceAndCancellingDoesNothing()
    {
        await using var app = Build();

        app.Event<Alarm>().Fire(new("a", DateTimeOffset.MaxValue));
        app.Event<Alarm>().Fire(new("b", DateTimeOffset.MaxValue));
        await app.Event<Alarm>().CancelAsync("a");

        Assert.Contains("Alarm is scheduled", Assert.Single(app.Logs.Problems).Message);
    }

    [Fact]
    public void Cancel_OnAnEventSourceThatIsNotPhaseds_Throws()
    {
        var fake = System.Reflection.DispatchProxy.Create<IEvent<Alarm>, Fake>();

        var error = Assert.Throws<InvalidOperationException>(() => { _ = fake.CancelAsync("a").AsTask(); });

        Assert.Contains("Cannot cancel Alarm", error.Message);
    }

    private static Func<CancellationToken, Task> Throw(Exception exception) => _ => throw exception;

    private TestApp Build(Action<EventOptions>? options = null) => TestApp.Build<PolicyTests>(
        services => services.AddSingleton<TimeProvider>(_clock),
        o =>
        {
            o.FirstRetryDelay = TimeSpan.Zero;
            options?.Invoke(o);
        });

    public sealed record Plain(Func<CancellationToken, Task> Run);

    public sealed record Marked(Func<CancellationToken, Task> Run);

    public sealed record Timed(Func<CancellationToken, Task> Run);

    public sealed record Alarm(string ScheduleKey, DateTimeOffset DueAt) : ICancellableEvent;

    public sealed class Observers(Journal journal)
    {
        public Task Plain([ObservesAsync] Plain e, CancellationToken token) => RunAsync("plain", e.Run, token);

        public Task Marked([ObservesAsync(MaxAttempts = 3, DontRetryOn = [typeof(ArgumentException)])] Marked e, CancellationToken token) =>
            RunAsync("marked", e.Run, token);

        public Task Timed([ObservesAsync(TimeoutSeconds = 1.5)] Timed e, CancellationToken token) => RunAsync("timed", e.Run, token);

        public void Failed([Observes] ObserverFailed report) => journal.Add($"failed: {report.Exception.GetType().Name}");

        private Task RunAsync(string name, Func<CancellationToken, Task> run, CancellationToken token)
        {
            journal.Add(name);
            return run(token);
        }
    }

    public sealed class Cancelling : IObserverMiddleware
    {
        public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next) => next(call.WithCancellation(new CancellationToken(canceled: true)));
    }

    public class Fake : System.Reflection.DispatchProxy
    {
        protected override object? Invoke(System.Reflection.MethodInfo? targetMethod, object?[]? args) => null;
    }
}
