namespace Library;

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class Order : IRaisesEvents
{
    private readonly List<object> _events = [];

    public int Id { get; init; }

    public void Pay() => _events.Add(new Paid(Id));

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public sealed record Placed(int Id);

public sealed record Paid(int Id);

[EventName("stock.moved"), FormerName("stock.changed")]
public sealed record Moved(string OrderKey, int Number) : IOrderedEvent;

public sealed record Overdue(DateTimeOffset DueAt) : IScheduledEvent;

public sealed record Doomed;

[EventName("parcel.sent")]
public sealed record ParcelSent(string Code);

[EventName("parcel.lost")]
public sealed record ParcelLost(string Code);

public sealed record Changed<T>(T Value);

public sealed record Audited;

public sealed record Wrapped;

public readonly record struct Login(string User);

public sealed class RegionAttribute(string code) : QualifierAttribute
{
    public string Code { get; } = code;

    [NonBinding]
    public string? Note { get; set; }
}
