using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Benchmarks.Durable.Contestants;

public sealed class BareInsert : Contestant
{
    public override string Name => "EF insert, no event (limit)";

    public override Task<IHost> StartAsync(string connectionString) =>
        NewHost().ConfigureServices(s => AddDb<ShopDb>(s, connectionString)).StartAsync();

    public override Task PlaceOrderAsync(IServiceProvider scope, Order order)
    {
        var db = scope.GetRequiredService<ShopDb>();
        db.Place(order);
        return db.SaveChangesAsync();
    }
}

public class InsertWithOutboxRow : Contestant
{
    public override string Name => "EF insert + outbox row, undelivered (floor)";
    public override string[] Tables => ["shop.outbox"];

    public override Task<IHost> StartAsync(string connectionString) =>
        NewHost().ConfigureServices(s => AddDb<OutboxDb>(s, connectionString)).StartAsync();

    public override Task PlaceOrderAsync(IServiceProvider scope, Order order)
    {
        var db = scope.GetRequiredService<OutboxDb>();
        db.Place(order);
        db.Outbox.Add(OutboxRow.For(order));
        return db.SaveChangesAsync();
    }
}

/// <summary>Shows how much of the floor is the making of a DbContext. No other contestant pools.</summary>
public sealed class PooledInsertWithOutboxRow : InsertWithOutboxRow
{
    public override string Name => "Floor with a pooled DbContext";

    public override Task<IHost> StartAsync(string connectionString) =>
        NewHost().ConfigureServices(s => s.AddDbContextPool<OutboxDb>(o => Configure(o, connectionString))).StartAsync();
}
