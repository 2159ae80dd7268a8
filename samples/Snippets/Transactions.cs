using System.Data.Common;
using System.Transactions;
using Dapper;
using Microsoft.EntityFrameworkCore;
using Phased;

namespace Snippets.Transactions;

public sealed record OrderPlaced(Guid OrderId);

public sealed record OrderPaid(Guid OrderId);

public sealed class Order : IRaisesEvents
{
    private readonly List<object> _events = [];

    public Guid Id { get; init; }

    public bool IsPaid { get; private set; }

    public string Status { get; set; } = "new";

    public void Pay()
    {
        IsPaid = true;
        _events.Add(new OrderPaid(Id));
    }

    public IReadOnlyList<object> TakeEvents()
    {
        object[] taken = [.. _events];
        _events.Clear();
        return taken;
    }
}

public sealed class ShopDb(DbContextOptions<ShopDb> options) : DbContext(options)
{
    public DbSet<Order> Orders => Set<Order>();
}

public static class Examples
{
    public static void Register(WebApplicationBuilder builder)
    {
        builder.Services.AddDbContext<ShopDb>(o => o.UseSqlite("Data Source=shop.db"));
        builder.Services.AddEvents().AddPersistence<ShopDb>();
    }

    public static async Task ExplicitAsync(ShopDb db, IEvent<OrderPlaced> placed, Order order)
    {
        await using var transaction = await db.Database.BeginTransactionAsync();
        db.Orders.Add(order);
        await placed.FireAsync(new OrderPlaced(order.Id));
        await db.SaveChangesAsync();
        await transaction.CommitAsync();
    }

    public static async Task ConflictAsync(ShopDb db, IEvent<OrderPaid> paid, Order order)
    {
        order.Status = "paid";
        await paid.FireAsync(new OrderPaid(order.Id));
        try
        {
            await db.SaveChangesAsync();
        }
        catch (DbUpdateConcurrencyException)
        {
            await db.Entry(order).ReloadAsync(); // OrderPaid fails, whatever is saved next.
        }
    }

    public static async Task FactoryAsync(IDbContextFactory<ShopDb> factory, IEvent<OrderPlaced> placed, Order order)
    {
        await using var db = await factory.CreateDbContextAsync();
        db.Orders.Add(order);
        await placed.FireAsync(new OrderPlaced(order.Id));
        await db.SaveChangesAsync();
    }

    public static async Task ScopeAsync(ShopDb db, IEvent<OrderPlaced> placed, Order order)
    {
        using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
        db.Orders.Add(order);
        await placed.FireAsync(new OrderPlaced(order.Id));
        await db.SaveChangesAsync();
        scope.Complete();
    }

    public static async Task UnitAsync(ITransactions transactions, IEvent<OrderPlaced> placed, Order order)
    {
        await transactions.RunAsync(async (services, token) =>
        {
            services.GetRequiredService<ShopDb>().Orders.Add(order);
            await placed.FireAsync(new OrderPlaced(order.Id), token);
        });
    }

    public static async Task DapperAsync(ITransactions transactions, DbConnection connection, IEvent<OrderPlaced> placed, Order order)
    {
        await transactions.For(connection).RunAsync(async (_, token) =>
        {
            await connection.ExecuteAsync("insert into orders (id) values (@Id)", order, transactions.Current!.DbTransaction);
            await placed.FireAsync(new OrderPlaced(order.Id), token);
        });
    }

    public static async Task BeginAsync(ITransactions transactions, DbConnection connection, IEvent<OrderPlaced> placed, Order order)
    {
        await using var transaction = await transactions.For(connection).BeginAsync();
        await connection.ExecuteAsync("insert into orders (id) values (@Id)", order, transaction.DbTransaction);
        await placed.FireAsync(new OrderPlaced(order.Id));
        await transaction.CommitAsync();
    }
}

public sealed class Archive
{
    [Transactional(DontRollbackOn = [typeof(KeyNotFoundException)])]
    public async Task Remove([ObservesAsync] OrderPaid e, ShopDb db) =>
        db.Orders.Remove(await db.Orders.FindAsync(e.OrderId) ?? throw new KeyNotFoundException());
}
