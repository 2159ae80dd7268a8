#pragma warning disable PHD9001

using System.Text;
using Microsoft.EntityFrameworkCore;
using Phased;
using Phased.Messaging;
using Phased.Testing;

namespace Snippets.Messaging;

[EventName("order.placed")]
public sealed record OrderPlaced(Guid OrderId);

[EventName("stock.changed")]
public sealed record StockChanged(string Sku, int Left);

[EventName("Billing.Contracts:PaymentTaken")]
public sealed record PaymentTaken(Guid OrderId, decimal Amount);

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

    public static void Tune(MessagingOptions o)
    {
        o.Subscribe<PaymentTaken>(s => s.Concurrency = 4);
        o.Subscribe<StockChanged>(everyInstance: true, maxAttempts: 1);
    }

    public static void PublishACopy(MessagingOptions o)
    {
        o.Publish<OrderPlaced>();
        o.Publish<OrderPlaced>(p => { p.Exchange = "shop_bus"; p.Format = MessageFormat.PlainJson; p.RequireSubscriber = false; });
    }

    public static void JoinTheNeighbours(MessagingOptions o)
    {
        o.Subscribe<StockChanged>(s => { s.Exchange = "shop_bus"; s.Format = MessageFormat.PlainJson; });
        o.Subscribe<PaymentTaken>(s => { s.Exchange = "Billing.Contracts:PaymentTaken"; s.Format = MessageFormat.MassTransit; });

        o.Publish<OrderPlaced>(p => { p.Exchange = "shop_bus"; p.Format = MessageFormat.PlainJson; });
    }

    public static void PublishBothWays(MessagingOptions o)
    {
        o.Publish<OrderPlaced>(p => { p.Exchange = "shop_bus"; p.Format = MessageFormat.PlainJson; p.RequireSubscriber = false; });
        o.Publish<OrderPlaced>(p => p.RequireSubscriber = false);
    }

    public static void InTests(IServiceCollection shop, IServiceCollection warehouse)
    {
        var broker = new InMemoryBroker();
        shop.AddEvents().UseInMemoryBroker(broker);
        warehouse.AddEvents().UseInMemoryBroker(broker);
    }
}

public sealed class LinesFormat : MessageFormat
{
    public override string Name => "lines";

    public override TransportMessage Write(EventMessage message, FormatSettings settings) =>
        new((byte[])[.. Encoding.UTF8.GetBytes($"{message.Type}\n"), .. message.Data.Span]) { ContentType = "text/plain" };

    public override EventMessage Read(TransportMessage message, FormatSettings settings)
    {
        var end = message.Body.Span.IndexOf((byte)'\n');
        return new(Encoding.UTF8.GetString(message.Body.Span[..end]), message.Body[(end + 1)..]) { Id = message.Id };
    }
}
