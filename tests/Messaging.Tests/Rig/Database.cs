using Microsoft.EntityFrameworkCore;

namespace Phased.Tests.Services;

/// <summary>What an observer writes. Nothing keeps the same number from being stored twice.</summary>
public sealed record Receipt(Guid Id, int Number);

public class PlainDb(DbContextOptions options) : DbContext(options)
{
    public DbSet<Receipt> Receipts => Set<Receipt>();
}

public sealed class OutboxDb(DbContextOptions<OutboxDb> options) : PlainDb(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

public sealed class NoOutboxDb(DbContextOptions<NoOutboxDb> options) : PlainDb(options);

public static class DatabaseExtensions
{
    /// <summary>Creates the tables, and returns what gives a service this database.</summary>
    public static Action<EventsBuilder> As<TContext>(this TestDatabase database, Action<OutboxOptions>? outbox = null)
        where TContext : PlainDb
    {
        using var db = database.Open<TContext>();
        db.Database.EnsureCreated();
        return events =>
        {
            events.Services.AddDbContext<TContext>(database.Configure);
            events.AddPersistence<TContext>(o =>
            {
                o.Outbox.PollInterval = TimeSpan.FromMilliseconds(100);
                outbox?.Invoke(o.Outbox);
            });
        };
    }

    /// <summary>Like <see cref="As"/>, for a service that reaches this PostgreSQL database by another way.</summary>
    public static Action<EventsBuilder> Through<TContext>(this TestDatabase database, string connectionString)
        where TContext : PlainDb =>
        database.As<TContext>() + (events => events.Services.ConfigureDbContext<TContext>(options => options.UseNpgsql(connectionString)));

    /// <summary>Has each order that the service hears leave a receipt, for the transaction to save.</summary>
    public static Service WritingReceipts<TContext>(this Service service)
        where TContext : PlainDb
    {
        service.Ears.OnEvent = heard =>
        {
            heard.Services.GetRequiredService<TContext>().Receipts.Add(new Receipt(Guid.NewGuid(), ((OrderPlaced)heard.Event).Number));
            return Task.CompletedTask;
        };
        return service;
    }

    public static async Task<int[]> ReceiptsAsync(this TestDatabase database)
    {
        await using var db = database.Open<NoOutboxDb>();
        return await db.Receipts.Select(receipt => receipt.Number).Order().ToArrayAsync();
    }

    public static async Task UntilOutboxHoldsAsync(this Service service, long pending, long dead = 0)
    {
        await using var scope = service.Services.CreateAsyncScope();
        var outbox = scope.ServiceProvider.GetRequiredService<IOutbox>();
        await Deadline.UntilAsync(async () => await outbox.GetStatusAsync() is var status && (status.Pending, status.Dead) == (pending, dead), $"{pending} pending, {dead} dead");
    }

    private static TContext Open<TContext>(this TestDatabase database)
        where TContext : DbContext
    {
        var options = new DbContextOptionsBuilder<TContext>();
        database.Configure(options);
        return (TContext)Activator.CreateInstance(typeof(TContext), options.Options)!;
    }
}
