using Microsoft.Extensions.Time.Testing;

namespace Phased.Outbox.Tests;

/// <summary>Timeouts, steered retries and upcasts of durable observers.</summary>
public abstract class PolicyContract(Store store, Access access) : OutboxTest(store, access)
{
    private static readonly TimeSpan Minute = TimeSpan.FromMinutes(1);

    private readonly FakeTimeProvider _time = new();

    [Fact]
    public async Task Failures_ThatThePolicySteers_DieAtOnceOrWaitWhileOthersGoOn()
    {
        Script.OnCall = call => call.Number switch
        {
            1 => throw new ArgumentNullException(nameof(call)),
            2 => throw new NotSupportedException(),
            3 or 4 => throw new TimeoutException(),
            _ => Task.CompletedTask,
        };
        var app = await StartAsync(more: With(o => o.Observer("guard").OnFailure = failure => ((Guarded)failure.Payload).Number switch
        {
            2 => RetryDecision.Never,
            3 => RetryDecision.After(TimeSpan.FromDays(2)),
            4 => RetryDecision.After(TimeSpan.Zero),
            _ => RetryDecision.Default,
        }));

        await app.CommitAsync(Enumerable.Range(1, 5).Select(n => new Guarded(n)));

        await app.UntilAsync(pending: 1, dead: 3);
        Assert.Equal([1, 2, 3, 4, 4, 4, 5], Script.Started.Select(call => call.Number).Order());
        Assert.Single(Script.Started.Where(call => call.Number == 4).DistinctBy(call => call.Metadata.Id));
        Assert.Equal(TimeSpan.FromDays(2).TotalMilliseconds, (long)(await SqlAsync("select due_at - failed_at from phased_outbox where state = 0"))!, 100.0);
    }

    [Fact]
    public async Task Timeout_OfACallThatHeedsItsToken_FailsTheAttemptAndKeepsTheKeysTurn()
    {
        Script.OnCall = call => call is { Number: 1, Metadata.Attempt: 1 } ? Task.Delay(Timeout.Infinite, call.Token) : Task.CompletedTask;
        var app = await StartTimedAsync();
        await app.CommitAsync(new Stepped("k", 1), new Stepped("k", 2));
        await Script.StartedAsync(1);

        _time.Advance(Minute);

        await app.UntilAsync(pending: 0);
        Assert.Equal([1, 1, 2], Script.Started.Select(call => call.Number));
        Assert.Contains("Observers.Step", Assert.IsType<TimeoutException>(Assert.Single(app.Logs.Problems).Exception).Message);
    }

    [Fact]
    public async Task Timeout_OfATransactionalCallThatIgnoresItsTokenAndSucceeds_CommitsItsEffect()
    {
        Script.OnCall = _ => Gate.Task;
        var app = await StartTimedAsync();
        await app.CommitAsync(Pay(1));
        await Script.StartedAsync(1);

        _time.Advance(Minute);
        await Task.Delay(Timeout.Infinite, Script.Started.First().Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        Gate.SetResult();

        await app.UntilAsync(pending: 0);
        Assert.Single(Script.Started);
        Assert.Equal([1], (await app.BookingsAsync()).ToList());
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task Upcast_OfStoredAndHandedOverEvents_EditsThemInAnyCaseAndOneThatThrowsMakesADeadLetter()
    {
        await StoreAsync(new Guarded(1), new Guarded(2), new Guarded(3));
        await SqlAsync("update phased_outbox set payload = '{\"number\":1}' where seq = 1");
        var app = await StartAsync(more: With(o =>
        {
            o.Upcast<Guarded>(json => json["CURRENCY"] ??= "EUR");
            o.Upcast<INumbered>(json => json["Number"] = (int)json["Number"]! is not 3 and var number ? number + 100 : throw new FormatException());
        }));
        await app.UntilAsync(pending: 0, dead: 1);

        await app.CommitAsync(new Guarded(4, Currency: null));

        await app.UntilAsync(pending: 0, dead: 1);
        Assert.Equal([new Guarded(101, "EUR"), new Guarded(102, "USD"), new Guarded(104, "EUR")], Script.Finished.Select(call => call.Payload));
        Assert.Contains("The Upcast of Guarded threw FormatException", Assert.Single(await app.DeadAsync()).Error);
    }

    private Task<App> StartTimedAsync() => StartAsync(more: events =>
        events.Services.AddSingleton<TimeProvider>(_time).Configure<EventOptions>(o => o.DefaultPolicy.Timeout = Minute));
}
