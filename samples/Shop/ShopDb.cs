using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public sealed record Product(string Name, int Price, int InStock);

public sealed record Reservation(Guid OrderId, string Product, int Quantity, string? IdempotencyKey);

public enum Payment
{
    Paid,
    Open,
    TimedOut,
}

public sealed record Order(Guid Id, string Product, int Quantity, string Card, string City, string? IdempotencyKey)
{
    /// <summary>In place of a card: the buyer pays later.</summary>
    public const string OnInvoice = "invoice";

    public Payment Payment { get; set; } = Card == OnInvoice ? Payment.Open : Payment.Paid;

    public bool IsShipped { get; set; }
}

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Product> Products => Set<Product>();

    public DbSet<Reservation> Reservations => Set<Reservation>();

    public DbSet<Order> Orders => Set<Order>();

    public DbSet<Step> Steps => Set<Step>();

    /// <summary>A real application would use migrations, which create the outbox's tables too.</summary>
    /// <returns>False if the database is there already, but lacks a table or a column.</returns>
    public async Task<bool> TryCreateAsync()
    {
        try
        {
            await Database.EnsureCreatedAsync();
        }
        catch (DbException)
        {
            await Database.EnsureCreatedAsync(); // Another instance may have been creating it at the same moment.
        }

        try
        {
            await Orders.FindAsync(Guid.Empty);
            await Reservations.FindAsync(Guid.Empty);
            await Steps.FindAsync(0L);
            return true;
        }
        catch (DbException)
        {
            return false;
        }
    }

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.AddOutbox().AddEventJournal();
        modelBuilder.Entity<Order>().HasIndex(order => order.IdempotencyKey).IsUnique();
        modelBuilder.Entity<Step>().HasIndex(step => step.OrderId);
        modelBuilder.Entity<Reservation>().HasKey(reservation => reservation.OrderId);
        modelBuilder.Entity<Product>().HasKey(product => product.Name);
        modelBuilder.Entity<Product>().HasData(new Product("Mug", 12, 200), new Product("Teapot", 35, 50), new Product("Kettle", 60, 3));
    }
}
