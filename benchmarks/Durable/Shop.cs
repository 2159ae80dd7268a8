using System.ComponentModel.DataAnnotations.Schema;
using System.Text.Json;
using Microsoft.EntityFrameworkCore;

namespace Benchmarks.Durable;

[Table("orders", Schema = "shop")]
public sealed record Order([property: DatabaseGenerated(DatabaseGeneratedOption.None)] long Id, string Customer, decimal Total);

#if EARLIER_COMMIT
public sealed record OrderPlaced(long OrderId, string Customer, decimal Total)
#else
public sealed record OrderPlaced([property: Phased.EventSubject] long OrderId, string Customer, decimal Total)
#endif
{
    public static OrderPlaced For(Order order) => new(order.Id, order.Customer, order.Total);
}

[Table("outbox", Schema = "shop")]
public sealed record OutboxRow(Guid Id, string Type, string Payload, DateTime CreatedAt)
{
    public static OutboxRow For(Order order) =>
        new(Guid.CreateVersion7(), typeof(OrderPlaced).FullName!, JsonSerializer.Serialize(OrderPlaced.For(order)), DateTime.UtcNow);
}

public class ShopDb(DbContextOptions options) : DbContext(options)
{
    public long OrderId { get; private set; }

    public void Place(Order order) => OrderId = Add(order).Entity.Id;

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.Entity<Order>();
}

public sealed class OutboxDb(DbContextOptions<OutboxDb> options) : ShopDb(options)
{
    public DbSet<OutboxRow> Outbox => Set<OutboxRow>();
}
