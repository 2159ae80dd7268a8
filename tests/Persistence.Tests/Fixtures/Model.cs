using System.ComponentModel.DataAnnotations;
using System.ComponentModel.DataAnnotations.Schema;

namespace Phased.Persistence.Tests;

[Table("items")]
public sealed class Row
{
    [Key, Column("id"), DatabaseGenerated(DatabaseGeneratedOption.None)]
    public int Id { get; set; }

    [Column("amount"), ConcurrencyCheck]
    public int Amount { get; set; }
}

[Table("orders")]
public sealed class Order : IRaisesEvents
{
    private readonly List<object> _events = [];

    public int Id { get; set; }

    [Column("number")]
    public int Number { get; set; }

    [Column("status")]
    public string Status { get; set; } = "new";

    [Column("version"), ConcurrencyCheck]
    public int Version { get; set; }

    public Order Raise(object raised)
    {
        _events.Add(raised);
        return this;
    }

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public class ShopDb : DbContext
{
    public ShopDb(DbContextOptions<ShopDb> options)
        : base(options)
    {
    }

    protected ShopDb(DbContextOptions options)
        : base(options)
    {
    }

    public DbSet<Row> Rows => Set<Row>();

    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.Entity<Order>().HasIndex(order => order.Number).IsUnique();
}

public sealed class UsersDb(DbContextOptions<UsersDb> options) : DbContext(options)
{
    public DbSet<Row> Rows => Set<Row>();
}
