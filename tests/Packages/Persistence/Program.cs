using System.Collections.Concurrent;
using System.Transactions;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

var builder = Host.CreateEmptyApplicationBuilder(null);
builder.Services.AddDbContext<ShopDb>(o => o.UseSqlite("Data Source=shop.db"));
builder.Services.AddEvents().AddPersistence<ShopDb>().AddRecorder();
using var host = builder.Build();
await InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());
await host.StartAsync();

await InScopeAsync((db, placed) => PlaceAsync(db, placed, 1));
await InScopeAsync(async (db, placed) =>
{
    await using var abandoned = await db.Database.BeginTransactionAsync();
    await PlaceAsync(db, placed, 2);
});
await InScopeAsync(async (db, placed) =>
{
    using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
    await PlaceAsync(db, placed, 3);
    scope.Complete();
});

await host.Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync();
Check.Sequence(["confirmed 1", "confirmed 3", "released 2", "shipped 1", "shipped 3"], Fulfilment.Done.Order());
await InScopeAsync(async (db, _) => Check.Sequence([1, 3], await db.Orders.Select(order => order.Id).OrderBy(id => id).ToListAsync()));
await host.StopAsync();

static async Task PlaceAsync(ShopDb db, IEvent<OrderPlaced> placed, int id)
{
    db.Orders.Add(new Order(id));
    await placed.FireAsync(new OrderPlaced(id));
    await db.SaveChangesAsync();
}

async Task InScopeAsync(Func<ShopDb, IEvent<OrderPlaced>, Task> work)
{
    await using var scope = host.Services.CreateAsyncScope();
    await work(scope.ServiceProvider.GetRequiredService<ShopDb>(), scope.ServiceProvider.GetRequiredService<IEvent<OrderPlaced>>());
}

internal sealed record Order(int Id);

internal sealed record OrderPlaced(int OrderId);

internal sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

internal static class Fulfilment
{
    public static ConcurrentQueue<string> Done { get; } = new();

    public static void Confirm([ObservesAsync] OrderPlaced e) => Done.Enqueue($"confirmed {e.OrderId}");

    public static void Release([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e) => Done.Enqueue($"released {e.OrderId}");

    public static void Ship([ObservesAsync(Durable = true)] OrderPlaced e) => Done.Enqueue($"shipped {e.OrderId}");
}
