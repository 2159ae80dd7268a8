using System.Data.Common;
using Autofac.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Phased.OwnEvents.Tests;

/// <summary>Phased's own events in an application whose durable observers take every event.</summary>
public sealed class DurableObserverTests : IAsyncLifetime
{
    private readonly Observers _observers = new();
    private readonly LogCollector _logs = new();
    private TestDatabase _database = null!;

    public async ValueTask InitializeAsync() => _database = await TestDatabase.CreateAsync(Store.Sqlite);

    public ValueTask DisposeAsync() => _database.DisposeAsync();

    [Theory]
    [InlineData(WithoutTransaction.Commit)]
    [InlineData(WithoutTransaction.Throw)]
    public async Task Fire_ABackgroundObserverThrows_EveryObserverOfFailuresHears(WithoutTransaction without)
    {
        await CreateTablesAsync();
        using var host = await StartAsync(without);

        await host.Services.GetRequiredService<IEvent<Doomed>>().Standalone().FireAsync(new Doomed(1));

        await _observers.UntilHeardAsync(
            "inline report of Fail", "background report of Fail", "durable report of Fail", "audit Doomed", "generic Doomed");
        await host.StopAsync();
        Assert.DoesNotContain(_observers.Heard, line => line.EndsWith(nameof(ObserverFailed), StringComparison.Ordinal));
        Assert.DoesNotContain(_logs.Problems, entry => entry.EventId == 4);
        Assert.Single(_logs.Problems, entry => entry.Message.Contains("Observers.Durable is durable"));
    }

    [Fact]
    public async Task StartAndStop_TheOutboxWorks_StoresBothEvents()
    {
        await CreateTablesAsync();
        using (var first = await StartAsync())
        {
            await _observers.UntilHeardAsync("started", "audit StartupEvent", "generic StartupEvent");
            Assert.Equal(_observers.Ids["started"], _observers.Ids["audit StartupEvent"]);
            await first.StopAsync();
        }

        using var second = await StartAsync();

        await _observers.UntilHeardAsync("stopped", "stopped durably", "audit ShutdownEvent");
        await second.StopAsync();
    }

    [Fact]
    public async Task StartAndStop_TheOutboxFails_TheOtherObserversStillHear()
    {
        using var host = await StartAsync();
        await _observers.UntilHeardAsync("started", "inline report of Everything", "inline report of Generic");

        // One durable observer asks for this very event, so the stop says that it is lost.
        await Assert.ThrowsAnyAsync<DbException>(() => host.StopAsync());

        Assert.Contains("stopped", _observers.Heard);
    }

    [Fact]
    public async Task Fire_TheContainerIsAutofac_DeliversAndReports()
    {
        await CreateTablesAsync();
        var builder = CreateBuilder(WithoutTransaction.Commit);
        builder.ConfigureContainer(new AutofacServiceProviderFactory());
        using var host = builder.Build();
        await host.StartAsync();

        await host.Services.GetRequiredService<IEvent<Doomed>>().Standalone().FireAsync(new Doomed(1));

        await _observers.UntilHeardAsync("audit StartupEvent", "audit Doomed", "inline report of Fail");
        await host.StopAsync();
    }

    private async Task CreateTablesAsync()
    {
        var options = new DbContextOptionsBuilder<AuditDb>();
        _database.Configure(options);
        await using var db = new AuditDb(options.Options);
        await db.Database.EnsureCreatedAsync();
    }

    private async Task<IHost> StartAsync(WithoutTransaction without = WithoutTransaction.Commit)
    {
        var host = CreateBuilder(without).Build();
        await host.StartAsync();
        return host;
    }

    private HostApplicationBuilder CreateBuilder(WithoutTransaction without)
    {
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        builder.Logging.AddProvider(_logs);
        builder.Services.AddSingleton(_observers).AddDbContext<AuditDb>(_database.Configure);
        builder.Services.AddEvents(o => o.WithoutTransaction = without).AddPersistence<AuditDb>();
        return builder;
    }
}
