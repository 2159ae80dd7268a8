using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

namespace Benchmarks.Durable.Contestants;

/// <summary>With every option at its default.</summary>
public sealed class PhasedOutbox : Contestant
{
    public override string Name => "Phased";
    public override string[] Tables => ["phased.phased_outbox"];
    public override string PendingSql => "select exists (select from phased.phased_outbox)";

    public static async Task CreateTablesAsync(string connectionString)
    {
        await using var tables = new OutboxTables(new DbContextOptionsBuilder().UseNpgsql(connectionString).Options);
        await tables.GetService<IRelationalDatabaseCreator>().CreateTablesAsync();
    }

    public static Task<IHost> StartHostAsync(string connectionString, Action<IServiceCollection>? configure = null) =>
        HostFor(connectionString, configure).StartAsync();

    public static IHostBuilder HostFor(string connectionString, Action<IServiceCollection>? configure) => NewHost().ConfigureServices(services =>
    {
        AddDb<Db>(services, connectionString);
        services.AddEvents().AddPersistence<Db>();
        configure?.Invoke(services);
    });

    public override async Task<IHost> StartAsync(string connectionString)
    {
        await CreateTablesAsync(connectionString);
        return await StartHostAsync(connectionString);
    }

    public override async Task PlaceOrderAsync(IServiceProvider scope, Order order)
    {
        var db = scope.GetRequiredService<Db>();
        db.Place(order);
        await scope.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(OrderPlaced.For(order));
        await db.SaveChangesAsync();
    }

    public static void Handle([ObservesAsync(Durable = true)] OrderPlaced e) => Probe.Handled(e);

    public sealed class Db(DbContextOptions<Db> options) : ShopDb(options)
    {
        protected override void OnModelCreating(ModelBuilder modelBuilder) => base.OnModelCreating(modelBuilder.AddOutbox("phased"));
    }
}

/// <summary>The outbox's tables alone, since the orders' table is already there.</summary>
internal sealed class OutboxTables(DbContextOptions options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox("phased");
}
