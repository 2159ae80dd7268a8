using Microsoft.Extensions.Hosting;

namespace Phased.Tests.Background;

public sealed class OverlappingStopTests
{
    private readonly Gate _gate = new();

    [Fact]
    public async Task StopAsync_AgainWhileAShutdownObserverRuns_WaitsAndLosesNothing()
    {
        await using var app = await StartAsync<SlowShutdown>();
        var first = app.Host.StopAsync();
        await _gate.Reached;

        var second = app.Host.StopAsync();
        await OpenUnlessItEndsAsync(second);

        await Task.WhenAll(first, second).WithDeadline();
        Assert.Equal(["farewell"], app.Journal.Lines);
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task StopAsync_AgainWhileAHostedServiceStops_WaitsForWhatThatFires()
    {
        await using var app = await TestApp.StartAsync<Farewells>(s => s.AddSingleton(_gate).AddHostedService<SlowService>());
        var first = app.Host.StopAsync();
        await _gate.Reached;

        var second = app.Host.StopAsync();
        await OpenUnlessItEndsAsync(second);

        await Task.WhenAll(first, second).WithDeadline();
        Assert.Equal(["farewell"], app.Journal.Lines);
    }

    [Fact]
    public async Task StopAsync_TheSecondStopsTokenIsCancelled_OnlyThatStopReturns()
    {
        await using var app = await StartAsync<SlowShutdown>();
        var first = app.Host.StopAsync();
        await _gate.Reached;

        await app.Host.StopAsync(new CancellationToken(canceled: true)).WithDeadline();

        Assert.False(first.IsCompleted);
        _gate.Open();
        await first.WithDeadline();
        Assert.Equal(["farewell"], app.Journal.Lines);
    }

    [Fact]
    public async Task DisposeAsync_WhileAShutdownObserverRuns_WaitsAndLosesNothing()
    {
        var app = await StartAsync<SlowShutdown>();
        var stop = app.Host.StopAsync();
        await _gate.Reached;

        var disposal = app.DrainAsync();
        await OpenUnlessItEndsAsync(disposal);

        await Task.WhenAll(stop, disposal).WithDeadline();
        Assert.Equal(["farewell"], app.Journal.Lines);
        Assert.Empty(app.Logs.Problems);
    }

    [Fact]
    public async Task DisposeAsync_AfterTheTimeoutOfAStopThatIsStuck_DoesNotWaitForIt()
    {
        var app = await TestApp.StartAsync<Farewells>(
            s => s.AddSingleton(_gate).AddHostedService<SlowService>(),
            o => o.ShutdownTimeout = TimeSpan.FromHours(1));
        var stop = app.Host.StopAsync(new CancellationToken(canceled: true));
        await _gate.Reached;

        await Task.Run(() => app.DisposeAsync().AsTask()).WithDeadline();

        Assert.False(stop.IsCompleted);
    }

    [Fact]
    public async Task StoppedAsync_CalledByHandWithAnotherTokenThanStoppingAsync_ShutsDown()
    {
        await using var app = await StartAsync<SlowShutdown>();
        var lifetime = app.Services.GetServices<IHostedService>().OfType<IHostedLifecycleService>().Single();
        using var other = new CancellationTokenSource();
        _gate.Open();

        await lifetime.StoppingAsync(other.Token);
        await lifetime.StoppedAsync(default).WithDeadline();

        Assert.Equal(["farewell"], app.Journal.Lines);
    }

    [Fact]
    public async Task StopAsync_WhileAStartupObserverRuns_WaitsAndThenShutsDown()
    {
        using var host = Build<SlowStartup>();
        var journal = host.Services.GetRequiredService<Journal>();
        var start = host.StartAsync();
        await _gate.Reached;

        var stop = host.StopAsync();
        await OpenUnlessItEndsAsync(stop);

        await stop.WithDeadline();
        await start.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        Assert.Equal(["farewell", "shutdown"], journal.Lines.Order());
    }

    [Fact]
    public async Task StopAsync_BeforeTheStart_FiresNothing()
    {
        using var host = Build<SlowStartup>();

        await host.StopAsync().WithDeadline();

        Assert.Empty(host.Services.GetRequiredService<Journal>().Lines);
    }

    [Fact]
    public async Task StopAsync_AShutdownObserverStopsTheHostToo_DoesNotWaitForItself()
    {
        await using var app = await TestApp.StartAsync<StopsAgain>(
            s => s.Configure<HostOptions>(host => host.ShutdownTimeout = Timeout.InfiniteTimeSpan));

        await app.Host.StopAsync().WithDeadline();

        Assert.Equal(["farewell"], app.Journal.Lines);
    }

    private Task<TestApp> StartAsync<TOwner>() => TestApp.StartAsync<TOwner>(s => s.AddSingleton(_gate));

    private IHost Build<TOwner>()
    {
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        TestApp.Add<TOwner>(builder.Services, s => s.AddSingleton(_gate));
        return builder.Build();
    }

    /// <summary>Gives a call that wrongly goes ahead the time to do its harm. One that waits passes however long this takes.</summary>
    private async Task OpenUnlessItEndsAsync(Task call)
    {
        await Task.WhenAny(call, Task.Delay(200));
        var endedEarly = call.IsCompleted;
        _gate.Open();
        Assert.False(endedEarly);
    }

    public sealed record Farewell;

    public class Farewells
    {
        public void Hear([ObservesAsync] Farewell e, Journal journal) => journal.Add("farewell");
    }

    public sealed class SlowShutdown : Farewells
    {
        public async Task On([Observes] ShutdownEvent e, Gate gate, IEvent<Farewell> farewell)
        {
            await gate.PassAsync(default);
            await farewell.Standalone().FireAsync(new Farewell());
        }
    }

    public sealed class SlowStartup : Farewells
    {
        public async Task On([Observes] StartupEvent e, Gate gate, IEvent<Farewell> farewell)
        {
            await gate.PassAsync(default);
            await farewell.FireAsync(new Farewell());
        }

        public void On([Observes] ShutdownEvent e, Journal journal) => journal.Add("shutdown");
    }

    public sealed class StopsAgain : Farewells
    {
        public async Task On([Observes] ShutdownEvent e, IHost host, IEvent<Farewell> farewell)
        {
            await host.StopAsync();
            await farewell.FireAsync(new Farewell());
        }
    }

    public sealed class SlowService(Gate gate, IEvent<Farewell> farewell) : IHostedService
    {
        private int _stops;

        public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public async Task StopAsync(CancellationToken cancellationToken)
        {
            if (Interlocked.Increment(ref _stops) == 1)
            {
                await gate.PassAsync(default);
                await farewell.FireAsync(new Farewell(), cancellationToken);
            }
        }
    }
}
