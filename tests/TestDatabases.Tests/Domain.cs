using System.Collections.Concurrent;
using System.ComponentModel.DataAnnotations;

namespace Phased.TestDatabases.Tests;

[EventName("order.placed")]
public sealed record OrderPlaced(int OrderId);

[EventName("order.paid")]
public sealed record OrderPaid(int OrderId);

public sealed record Overdue(string ScheduleKey, DateTimeOffset DueAt) : ICancellableEvent;

public sealed record Address(string City);

public sealed class Line
{
    public int Id { get; set; }

    public required string Product { get; set; }
}

public sealed class Tag
{
    public int Id { get; set; }

    public List<Order> Orders { get; } = [];
}

public sealed class Order : IRaisesEvents
{
    private readonly List<object> _events = [];

    public int Id { get; set; }

    [ConcurrencyCheck]
    public string Status { get; set; } = "new";

    public string Note { get; set; } = "";

    public Address? Address { get; set; }

    public List<Line> Lines { get; } = [];

    public List<Tag> Tags { get; } = [];

    public static Order Place(int id)
    {
        var order = new Order { Id = id };
        order._events.Add(new OrderPlaced(id));
        return order;
    }

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public sealed record Invoice(int Id, int OrderId);

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();

    public DbSet<Invoice> Invoices => Set<Invoice>();

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Entity<Order>().OwnsOne(order => order.Address);
        modelBuilder.Entity<Order>().HasMany(order => order.Lines).WithOne().IsRequired();
        modelBuilder.AddOutbox().AddEventJournal();
    }
}

/// <summary>What the observers have heard, and where they fail.</summary>
public sealed class Script
{
    public ConcurrentQueue<string> Heard { get; } = new();

    public Func<string, Task> OnCall { get; set; } = _ => Task.CompletedTask;

    public Task HearAsync(string call)
    {
        Heard.Enqueue(call);
        return OnCall(call);
    }

    public void FailAt(string failing) => OnCall = call => call == failing ? throw new TimeoutException(call) : Task.CompletedTask;
}

public sealed class Observers(Script script, ShopDb db)
{
    public Task Begin([Observes] OrderPlaced e) => script.HearAsync($"begun {e.OrderId}");

    public async Task Check([Observes(During = TransactionPhase.BeforeCompletion)] OrderPlaced e) =>
        await script.HearAsync(await db.Orders.AnyAsync(order => order.Id == e.OrderId) ? $"checked {e.OrderId}" : "missing");

    public Task Confirm([Observes(During = TransactionPhase.AfterSuccess)] OrderPlaced e) => script.HearAsync($"confirmed {e.OrderId}");

    public Task Regret([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e) => script.HearAsync($"regretted {e.OrderId}");

    public async Task Count([ObservesAsync] OrderPlaced e) => await db.Orders.Where(order => order.Id <= e.OrderId).ToListAsync();

    [Transactional]
    public async Task Bill([ObservesAsync(Durable = true, Name = "bill", MaxAttempts = 2, Concurrency = 4)] OrderPlaced e, EventMetadata metadata)
    {
        db.Add(new Invoice(0, e.OrderId));
        await db.SaveChangesAsync();
        await Task.Yield();
        await script.HearAsync($"billed {e.OrderId}, attempt {metadata.Attempt}");
    }

    public Task Expire([ObservesAsync(Durable = true)] Overdue e) => script.HearAsync($"expired {e.ScheduleKey}");

    public async Task Book([Observes] OrderPaid e, EventMetadata metadata)
    {
        db.Add(new Invoice(0, -e.OrderId));
        await db.SaveChangesAsync();
        await script.HearAsync($"booked {e.OrderId}, attempt {metadata.Attempt}");
    }
}
