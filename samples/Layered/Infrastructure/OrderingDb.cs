using Layered.Domain;
using Microsoft.EntityFrameworkCore;
using Phased;
using Phased.Injection;

namespace Layered.Infrastructure;

public sealed class OrderingDb(DbContextOptions<OrderingDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Entity<Order>().OwnsOne(order => order.Total);

        // A payment and the expiry can race. The later one fails, and is tried again.
        modelBuilder.Entity<Order>().Property(order => order.Status).IsConcurrencyToken();
        modelBuilder.AddOutbox();
    }
}

[RequestScoped]
public sealed class Orders(OrderingDb db) : IOrders
{
    public void Add(Order order) => db.Orders.Add(order);

    public async ValueTask<Order> FindAsync(Guid id) => await db.Orders.FindAsync(id) ?? throw new KeyNotFoundException($"There is no order {id}.");
}
