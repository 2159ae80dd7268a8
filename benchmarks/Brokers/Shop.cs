using Microsoft.EntityFrameworkCore;
using Phased;

namespace Benchmarks.Brokers;

[EventName(Name)]
internal sealed record OrderPlaced(Guid OrderId, string Customer, decimal Total)
{
    public const string Name = "order.placed";

    public static OrderPlaced New() => new(Guid.CreateVersion7(), "customer@example.com", 19.99m);
}

internal sealed record Order(Guid Id);

internal sealed record Receipt(Guid Id);

/// <summary>The bare client's outbox.</summary>
internal sealed record SentRow(Guid Id, byte[] Body);

/// <summary>The bare client's inbox.</summary>
internal sealed record ReceivedRow(Guid Id);

internal sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    public DbSet<Receipt> Receipts => Set<Receipt>();

    public DbSet<SentRow> Sent => Set<SentRow>();

    public DbSet<ReceivedRow> Received => Set<ReceivedRow>();

    protected override void OnModelCreating(ModelBuilder model) => model.AddOutbox();
}

internal sealed class Warehouse
{
    public static void Receive([Observes] OrderPlaced e, ShopDb db) => db.Receipts.Add(new Receipt(e.OrderId));

    public static void Count([Observes(During = TransactionPhase.AfterSuccess)] OrderPlaced e, Stage stage) => stage.CountCommit();
}
