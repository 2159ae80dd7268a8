using Microsoft.EntityFrameworkCore;
using Phased;
using Phased.Outbox;

namespace Snippets.Deliveries;

public sealed record OrderPlaced([property: EventSubject] Guid OrderId);

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox().AddEventJournal();
}

public sealed class Support(IDeliveries deliveries)
{
    public static void RegisterWithoutEf(IServiceCollection services)
    {
        services.AddEvents().AddOutbox(SqlDialect.PostgreSql, o =>
        {
            o.Journal = true;
            o.JournalRetention = TimeSpan.FromDays(30);
        });
    }

    public async Task TellAsync(Guid orderId)
    {
        await foreach (var delivery in deliveries.FindAsync(new() { Subject = orderId.ToString() }))
        {
            Console.WriteLine($"{delivery.FiredAt:u} {delivery.EventName} for {delivery.Observer}: {delivery.State}");
        }
    }

    public async Task<List<Delivery>> ReadSecondPageAsync()
    {
        var query = new DeliveryQuery { State = DeliveryState.Dead, Limit = 50 };
        var first = await deliveries.FindAsync(query).ToListAsync();
        var second = await deliveries.FindAsync(query with { After = first[^1].Id }).ToListAsync();
        return second;
    }

    public async Task MendAsync()
    {
        await deliveries.RetryAsync(new() { Observer = "ship-order" });
        await deliveries.RetryAsync(new() { Subject = "42", State = DeliveryState.Scheduled });
        await deliveries.DiscardAsync(new() { Observer = "ship-order", To = DateTimeOffset.UtcNow.AddDays(-30) });
        await deliveries.ReplayAsync(new() { Observer = "index-order", From = DateTimeOffset.UtcNow.AddHours(-2) });
    }
}
