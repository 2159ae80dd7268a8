using System.ComponentModel.DataAnnotations;

namespace Cookbook;

// There are two databases, so each [Transactional] in the recipes names its Context. With one, it need not.
public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Customer> Customers => Set<Customer>();

    public DbSet<Note> Notes => Set<Note>();

    public DbSet<Setting> Settings => Set<Setting>();
}

public sealed class OfficeDb(DbContextOptions<OfficeDb> options) : DbContext(options)
{
    public DbSet<Note> Notes => Set<Note>();
}

public sealed class Customer
{
    public int Id { get; set; }

    public required string Name { get; set; }

    [ConcurrencyCheck]
    public int Version { get; set; }
}

public sealed class Note
{
    public int Id { get; set; }

    public required string Text { get; set; }
}

public sealed class Setting
{
    [Key]
    public required string Key { get; set; }

    public required string Value { get; set; }
}
