using System.ComponentModel.DataAnnotations;
using System.ComponentModel.DataAnnotations.Schema;

namespace Phased.Oracle.Tests;

/// <summary>Each change adds its number to the history, so a stored row shows all changes that it is made of.</summary>
[Table("items")]
public sealed class Item : IRaisesEvents
{
    private readonly List<object> _events = [];

    [Key, Column("id"), DatabaseGenerated(DatabaseGeneratedOption.None)]
    public int Id { get; set; }

    [Column("history")]
    public string History { get; set; } = "";

    /// <summary>Only a rival changes it, to cause a conflict.</summary>
    [Column("version"), ConcurrencyCheck]
    public int Version { get; set; }

    public void Raise(object raised) => _events.Add(raised);

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Item> Items => Set<Item>();

    public static async Task<TestDatabase> CreateDatabaseAsync(Store store) => await FillAsync(await TestDatabase.CreateAsync(store));

    /// <summary>A trigger keeps what was deleted, so that a deletion and the changes under it can be told from ones that never were.</summary>
    public static async Task<TestDatabase> FillAsync(TestDatabase database)
    {
        const string Keep = "insert into deleted_items values (old.id, old.history)";
        var options = new DbContextOptionsBuilder<ShopDb>();
        database.Configure(options);
        await using var db = new ShopDb(options.Options);
        await db.Database.EnsureCreatedAsync();
        await db.Database.ExecuteSqlRawAsync("create table deleted_items (id integer primary key, history text)");
        await db.Database.ExecuteSqlRawAsync(database.Store switch
        {
            Store.Sqlite => $"create trigger keep after delete on items begin {Keep}; end",
            Store.MariaDb or Store.MySql => $"create trigger keep after delete on items for each row {Keep}",
            _ => $"create function keep() returns trigger language plpgsql as 'begin {Keep}; return null; end'; " +
                 "create trigger keep after delete on items for each row execute function keep()",
        });
        return database;
    }

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}
