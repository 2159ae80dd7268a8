using Microsoft.EntityFrameworkCore;
using Phased;

namespace Snippets.RabbitMq;

[EventName("order.placed")]
public sealed record OrderPlaced(Guid OrderId);

[EventName("payment.taken")]
public sealed record PaymentTaken(Guid OrderId);

[EventName("stock.changed")]
public sealed record StockChanged(string Sku, int Left);

public sealed record Shipment(Guid Id);

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Shipment> Shipments => Set<Shipment>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class Shipping(ShopDb db)
{
    public void Prepare([Observes] PaymentTaken e) => db.Shipments.Add(new Shipment(e.OrderId));
}

public static class Setup
{
    public static void Connect(IServiceCollection services, IConfiguration configuration)
    {
        services.AddEvents().AddPersistence<ShopDb>().AddRabbitMq(o =>
        {
            o.Uri = new Uri(configuration.GetConnectionString("RabbitMq")!);
            o.Service = "shop";
            o.Publish<OrderPlaced>();
            o.Subscribe<PaymentTaken>();
        });
    }

    public static void Tune(RabbitMqOptions o)
    {
        o.Subscribe<PaymentTaken>(s => s.Concurrency = 4);
        o.Subscribe<StockChanged>(everyInstance: true, maxAttempts: 1);
    }
}
