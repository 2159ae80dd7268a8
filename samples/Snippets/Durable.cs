using System.Text.Json.Serialization;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Snippets.Durable;

[EventName("order.placed"), FormerName("Shop.OrderCreated")]
public sealed record OrderPlaced(Guid OrderId);

public sealed record StockMoved(string Sku, int Change) : IOrderedEvent
{
    public string OrderKey => Sku;
}

public sealed record PaymentOverdue(Guid OrderId, DateTimeOffset DueAt) : IScheduledEvent;

public sealed record Invoice(Guid Id);

public interface ICarrier
{
    Task BookAsync(Guid orderId, CancellationToken token);
}

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Invoice> Invoices => Set<Invoice>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class Fulfilment
{
    public Task Ship([ObservesAsync(Durable = true, Name = "ship-order")] OrderPlaced e, ICarrier carrier, CancellationToken token) =>
        carrier.BookAsync(e.OrderId, token);

    [Transactional]
    public void Invoice([ObservesAsync(Durable = true)] OrderPlaced e, ShopDb db) => db.Add(new Invoice(e.OrderId));
}

public sealed class Tenants(IConfiguration configuration) : IOutboxTenants
{
    public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
        configuration.GetSection("Tenants").GetChildren()
            .Select(tenant => new Dictionary<string, string> { ["tenant"] = tenant.Key })
            .ToAsyncEnumerable();
}

public static class Usage
{
    public static void Register(IServiceCollection services)
    {
        services.AddEvents().AddPersistence<ShopDb>();
    }

    public static void Configure(IServiceCollection services)
    {
        services.AddEvents().AddPersistence<ShopDb>(o =>
        {
            o.Outbox.Lease = TimeSpan.FromMinutes(1);
            o.Outbox.JsonOptions.Converters.Add(new JsonStringEnumConverter());
        });
    }
}
