namespace Phased.Persistence.Tests;

/// <summary>An aggregate with a version, an owned value, children and grandchildren.</summary>
public sealed class Cart : IRaisesEvents
{
    private readonly List<object> _events = [];

    public int Id { get; set; }

    public string Status { get; set; } = "new";

    public int Version { get; set; }

    public CartTotal Total { get; set; } = new();

    public List<CartLine> Lines { get; } = [];

    public void Raise(object e) => _events.Add(e);

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public sealed class CartTotal
{
    public int Amount { get; set; }
}

public sealed class CartLine
{
    public int Id { get; set; }

    public int CartId { get; set; }

    public List<LineNote> Notes { get; } = [];
}

public sealed class LineNote
{
    public int Id { get; set; }

    public int CartLineId { get; set; }
}

public sealed class CartDb(DbContextOptions<CartDb> options) : DbContext(options)
{
    public DbSet<Cart> Carts => Set<Cart>();

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Entity<Cart>().Property(cart => cart.Version).IsConcurrencyToken();
        modelBuilder.Entity<Cart>().OwnsOne(cart => cart.Total);
    }
}
