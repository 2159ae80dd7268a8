using System.ComponentModel.DataAnnotations.Schema;
using System.Data.Common;
using Dapper;

namespace Phased.Outbox.Tests;

public sealed class Order : IRaisesEvents
{
    private readonly List<object> _events = [];

    public int Id { get; set; }

    public string Note { get; set; } = "";

    public Order Raise(Func<Order, object> make)
    {
        _events.Add(make(this));
        return this;
    }

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public sealed record Booking([property: DatabaseGenerated(DatabaseGeneratedOption.Identity)] int Id, int Number);

/// <summary>Stores bookings with Dapper.</summary>
public sealed class Books(Store store)
{
    /// <summary>Statements to run before each.</summary>
    public string Prologue { get; set; } = "";

    public Task AddAsync(int number, DbConnection connection, DbTransaction transaction) =>
        connection.ExecuteAsync(Prologue + store.Quote("insert into [Bookings] ([Number]) values (@number)"), new { number }, transaction);
}

public class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    public DbSet<Booking> Bookings => Set<Booking>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class JournalDb(DbContextOptions<ShopDb> options) : ShopDb(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox().AddEventJournal();
}

public sealed class LedgerDb(DbContextOptions<LedgerDb> options) : DbContext(options)
{
    public DbSet<Booking> Bookings => Set<Booking>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class PlainDb(DbContextOptions<PlainDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();
}

public sealed class Tenant : IContextCarrier
{
    public string? Name { get; set; }

    public void Capture(IDictionary<string, string> values)
    {
        if (Name is not null)
        {
            values["tenant"] = Name;
        }
    }

    public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant");
}
