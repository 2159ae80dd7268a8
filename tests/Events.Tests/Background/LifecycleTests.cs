using Microsoft.Extensions.Hosting;

namespace Phased.Tests.Background;

public sealed class LifecycleTests
{
    [Fact]
    public async Task Host_StartedAndStoppedTwice_FiresEachEventOnceAroundTheHostedServices()
    {
        await using var app = await TestApp.StartAsync<LifecycleTests>(s => s.AddHostedService<Server>());

        await app.Host.StopAsync();
        await app.Host.StopAsync();

        Assert.Equal(["startup", "serving", "stopped serving", "shutdown", "shutdown in background"], app.Journal.Lines.Take(5));
        Assert.DoesNotContain("shutdown", app.Journal.Lines.Skip(5));
    }

    [Fact]
    public async Task StartAsync_StartupObserverThrows_StopsTheStart()
    {
        var journal = new Journal();

        await Assert.ThrowsAsync<TimeoutException>(() => TestApp.StartAsync<FailingStartup>(s => s.AddSingleton(journal).AddHostedService<Server>()));

        Assert.Empty(journal.Lines);
    }

    [Fact]
    public async Task StopAsync_ShutdownObserverWaitsForItsToken_EndsAtTheTimeout()
    {
        await using var app = await TestApp.StartAsync<EndlessShutdown>(s => s.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromMilliseconds(50)));

        await app.Host.StopAsync().WithDeadline();

        Assert.Equal(["cancelled"], app.Journal.Lines);
    }

    public sealed class Server(Journal journal) : IHostedService
    {
        public Task StartAsync(CancellationToken cancellationToken) => Task.Run(() => journal.Add("serving"), cancellationToken);

        public Task StopAsync(CancellationToken cancellationToken) => Task.Run(() => journal.Add("stopped serving"), cancellationToken);
    }

    public sealed class Observers(Journal journal)
    {
        public void On([Observes] StartupEvent e) => journal.Add("startup");

        public void On([Observes] ShutdownEvent e) => journal.Add("shutdown");

        public void Later([ObservesAsync] ShutdownEvent e) => journal.Add("shutdown in background");
    }
}

public sealed class FailingStartup
{
    public void On([Observes] StartupEvent e) => throw new TimeoutException();
}

public sealed class EndlessShutdown
{
    public async Task On([Observes] ShutdownEvent e, Journal journal, CancellationToken token)
    {
        await Task.Delay(Timeout.Infinite, token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        journal.Add("cancelled");
    }
}
