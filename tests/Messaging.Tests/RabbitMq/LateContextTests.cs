using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>Services whose context cannot be built at start, so that it is not known whether they have an outbox.</summary>
public sealed class LateContextTests : BrokerTest
{
    private volatile bool _hasSecret;

    [Fact]
    public async Task Publish_WithAnOutboxThatComesLater_IsRefusedUntilThenAndDurableAfterwards()
    {
        var tap = await Plain.TapAsync();
        var database = await NewDatabaseAsync<OutboxDb>();
        var shop = await StartShopAsync(more: Late<OutboxDb>(database, o => o.RunWorker = false));

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => FireAloneAsync(shop, 0));
        _hasSecret = true;
        await FireAloneAsync(shop, 1);
        await shop.FireAsync(new OrderPlaced(2));
        await shop.UntilOutboxHoldsAsync(pending: 2);
        await shop.StopAsync();

        Assert.Contains("The secret is missing.", refusal.Message);
        await Plain.AssertEmptyAsync(tap);
    }

    [Fact]
    public async Task Publish_RowsOfAnEarlierRun_AreSentOnceTheContextCanBeBuilt()
    {
        var tap = await Plain.TapAsync();
        var database = await NewDatabaseAsync<OutboxDb>();
        await (await StartShopAsync(more: database.As<OutboxDb>(o => o.RunWorker = false))).FireAsync(new OrderPlaced(1));
        await StartShopAsync(more: Late<OutboxDb>(database));

        _hasSecret = true;

        Assert.Equal(1, (int)(await Plain.TakeJsonAsync(tap))["data"]!["number"]!);
    }

    [Fact]
    public async Task Publish_WithNoOutbox_SendsEachEventOnceBeforeAndAfterTheContextCanBeBuilt()
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(more: Late<NoOutboxDb>(await NewDatabaseAsync<NoOutboxDb>()));

        await FireAloneAsync(shop, 1);
        _hasSecret = true;
        await shop.FireAsync(new OrderPlaced(2));
        await shop.StopAsync();

        Assert.Equal(2u, await Plain.Channel.MessageCountAsync(tap));
        Assert.Empty(shop.Logs.Problems);
    }

    [Fact]
    public async Task Publish_WithNoOutboxInAContextThatOnlyARequestCanBuild_Sends()
    {
        var tap = await Plain.TapAsync();
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite));
        var shop = await StartShopAsync(more: events => events.AddPersistence<TenantDb>().Services.AddDbContext<TenantDb>(
            (scope, options) => database.Configure(scope.GetRequiredService<Tenant>().Name is null ? throw new KeyNotFoundException() : options)));
        await using var request = shop.Services.CreateAsyncScope();
        request.ServiceProvider.GetRequiredService<Tenant>().Name = "acme";

        await request.ServiceProvider.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new OrderPlaced(1));

        Assert.Equal(1, (int)(await Plain.TakeJsonAsync(tap))["data"]!["number"]!);
    }

    [Fact]
    public async Task Receive_WithAnInboxThatComesLater_WaitsAndDropsDuplicates()
    {
        var database = await NewDatabaseAsync<OutboxDb>();
        var warehouse = (await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), Late<OutboxDb>(database))).WritingReceipts<OutboxDb>();

        await Plain.PublishAsync(Order(1), Order(1));
        await warehouse.Logs.WaitForAsync(entry => entry.EventId.Id == 207);
        _hasSecret = true;

        await warehouse.Logs.WaitForAsync(entry => entry.EventId.Id == 208);
        Assert.Equal(1, Assert.Single(await database.ReceiptsAsync()));
        await Plain.AssertEmptyAsync(DeadQueue);
    }

    [Fact]
    public async Task Receive_WithNoInbox_Observes()
    {
        var database = await NewDatabaseAsync<NoOutboxDb>();
        var warehouse = (await StartWarehouseAsync(more: Late<NoOutboxDb>(database))).WritingReceipts<NoOutboxDb>();
        _hasSecret = true;

        await Plain.PublishAsync(Order(1));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(1, Assert.Single(await database.ReceiptsAsync()));
    }

    [Fact]
    public async Task Health_UntilTheContextCanBeBuilt_IsDegraded()
    {
        var shop = await StartShopAsync(more: Late<OutboxDb>(await NewDatabaseAsync<OutboxDb>()));

        var before = await HealthOfAsync(shop);
        _hasSecret = true;

        Assert.Equal(HealthStatus.Degraded, before.Status);
        Assert.Contains("The secret is missing.", before.Description);
        Assert.Equal("The outbox is keeping up.", (await HealthOfAsync(shop)).Description);
    }

    [Fact]
    public async Task Health_WithASecondContextThatCannotBeBuilt_StillReportsTheFirstOutbox()
    {
        var database = await NewDatabaseAsync<OutboxDb>();
        var shop = await StartShopAsync(more: database.As<OutboxDb>(o => o.RunWorker = false) + Late<TenantDb>(database));
        await FireAloneAsync(shop, 1);

        var health = await HealthOfAsync(shop);

        Assert.Equal(HealthStatus.Degraded, health.Status);
        Assert.Contains("The secret is missing.", health.Description);
        Assert.Equal(1L, health.Data["pending"]);
    }

    [Fact]
    public async Task Health_WithNoOutboxInAContextThatCannotBeBuilt_IsHealthy()
    {
        var shop = await StartShopAsync(more: Late<NoOutboxDb>(await NewDatabaseAsync<NoOutboxDb>()));

        Assert.Equal(HealthStatus.Healthy, (await HealthOfAsync(shop)).Status);
    }

    private static async Task<HealthReportEntry> HealthOfAsync(Service service) =>
        (await service.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Entries["phased.outbox"];

    private static async Task FireAloneAsync(Service service, int number) =>
        await service.Services.GetRequiredService<IEvent<OrderPlaced>>().Standalone().FireAsync(new OrderPlaced(number));

    private async Task<TestDatabase> NewDatabaseAsync<TContext>()
        where TContext : PlainDb
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite));
        database.As<TContext>();
        return database;
    }

    private Action<EventsBuilder> Late<TContext>(TestDatabase database, Action<OutboxOptions>? outbox = null)
        where TContext : DbContext => events => events.AddPersistence<TContext>(o => outbox?.Invoke(o.Outbox)).Services
        .AddDbContext<TContext>(options => database.Configure(_hasSecret ? options : throw new KeyNotFoundException("The secret is missing.")))
        .AddHealthChecks().AddEventChecks();

    /// <summary>Its model depends on what its constructor is given.</summary>
    private sealed class TenantDb(DbContextOptions<TenantDb> options, Tenant tenant) : PlainDb(options)
    {
        protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.HasDefaultSchema(tenant.Name);
    }
}
