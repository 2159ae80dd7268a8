using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Phased;

var folder = Directory.CreateTempSubdirectory("quickstart-");
var services = new ServiceCollection();
services.AddDbContext<ShopDb>(o => o.UseSqlite($"Data Source={folder.FullName}/shop.db;Pooling=False"));
services.AddEvents().AddPersistence<ShopDb>();
services.AddScoped<Checkout>();

await using (var provider = services.BuildServiceProvider())
{
    await using var main = provider.CreateAsyncScope();
    var db = main.ServiceProvider.GetRequiredService<ShopDb>();
    await db.Database.EnsureCreatedAsync();

    // The table has a check constraint, so the database rejects the second order.
    foreach (var order in new[] { new Order(1, "Teapot", 2), new Order(2, "Kettle", 0) })
    {
        Console.WriteLine($"Placing order {order.Id}: {order.Quantity} x {order.Item}");
        await using var request = provider.CreateAsyncScope();
        try
        {
            await request.ServiceProvider.GetRequiredService<Checkout>().PlaceAsync(order);
        }
        catch (DbUpdateException rejection)
        {
            Console.WriteLine($"  The database rejected it: {rejection.InnerException?.Message}");
        }
    }

    Console.WriteLine("Rows in the database:");
    await db.Orders.ForEachAsync(order => Console.WriteLine($"  {order}"));
}

folder.Delete(recursive: true);

internal sealed record OrderPlaced(int OrderId);

// The code that fires knows nothing of observers or phases.
internal sealed class Checkout(ShopDb db, IEvent<OrderPlaced> placed)
{
    public async Task PlaceAsync(Order order)
    {
        db.Orders.Add(order);
        await placed.FireAsync(new OrderPlaced(order.Id));
        await db.SaveChangesAsync();
    }
}

// Observers are found at compile time. Each chooses when it hears of the event.
internal sealed class Fulfilment
{
    public void Reserve([Observes] OrderPlaced e, EventMetadata call) =>
        Say(call, $"reserve stock for order {e.OrderId}");

    public void Audit([Observes(During = TransactionPhase.BeforeCompletion)] OrderPlaced e, EventMetadata call) =>
        Say(call, $"audit order {e.OrderId} inside its transaction");

    public void Confirm([Observes(During = TransactionPhase.AfterSuccess)] OrderPlaced e, EventMetadata call) =>
        Say(call, $"send the confirmation of order {e.OrderId}");

    public void Release([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e, EventMetadata call) =>
        Say(call, $"release the stock of order {e.OrderId}");

    public void Log([Observes(During = TransactionPhase.AfterCompletion)] OrderPlaced e, EventMetadata call) =>
        Say(call, $"order {e.OrderId} ended as {call.Outcome}");

    private static void Say(EventMetadata call, string what) => Console.WriteLine($"  {call.Phase,-17} {what}");
}

internal sealed record Order(int Id, string Item, int Quantity);

internal sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) =>
        modelBuilder.Entity<Order>().ToTable(table => table.HasCheckConstraint("PositiveQuantity", "Quantity > 0"));
}
