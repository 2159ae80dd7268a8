using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public sealed record Order(Guid Id, string Item, int Quantity);

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Entity<Order>().ToTable(table => table.HasCheckConstraint("PositiveQuantity", "Quantity > 0"));
        modelBuilder.AddOutbox(); // The tables for the durable observer of step 5.
    }
}
