using System.Data.Common;
using Dapper;
using Microsoft.Extensions.Hosting;

namespace Phased.Outbox.Tests;

/// <summary>How an application reaches its database.</summary>
public enum Access
{
    EfCore,
    Dapper,
}

/// <summary>Whether an application keeps finished deliveries.</summary>
public enum Journal
{
    Off,
    On,
}

/// <summary>One instance of the application.</summary>
public sealed class App(IHost host, LogCollector logs, Store store, Access access)
{
    public IHost Host => host;

    public LogCollector Logs => logs;

    /// <summary>Whether it must read and write through its context alone.</summary>
    public bool SendsNoSql { get; init; }

    public IOutbox Outbox => host.Services.GetRequiredService<IOutbox>();

    public static async Task SaveAsync(ShopDb db, IEvent<object> events, params IEnumerable<object> payloads)
    {
        db.Add(new Order());
        await FireAsync(events, payloads);
        await db.SaveChangesAsync();
    }

    public static async Task FireAsync(IEvent<object> events, params IEnumerable<object> payloads)
    {
        foreach (var payload in payloads)
        {
            await events.FireAsync(payload);
        }
    }

    public async Task InScopeAsync(Func<ShopDb, IEvent<object>, Task> work, string? tenant = null)
    {
        await using var scope = CreateScope(tenant);
        await work(scope.ServiceProvider.GetRequiredService<ShopDb>(), scope.ServiceProvider.GetRequiredService<IEvent<object>>());
    }

    /// <summary>Stores an order, with these events.</summary>
    public Task CommitAsync(params IEnumerable<object> payloads) => CommitAsync(events => FireAsync(events, payloads));

    /// <summary>Stores an order and fires: with EF Core in a bare save, and with Dapper in a transaction.</summary>
    public Task CommitAsync(Func<IEvent<object>, Task> fire, string? tenant = null) => access == Access.Dapper
        ? InTransactionAsync(fire, transaction => transaction.CommitAsync(), tenant)
        : InScopeAsync(
            async (db, events) =>
            {
                db.Add(new Order());
                await fire(events);
                await db.SaveChangesAsync();
            },
            tenant);

    /// <summary>Stores an order, and fires or cancels timeouts.</summary>
    public Task ScheduleAsync(Func<IEvent<Overdue>, ValueTask> work) => CommitAsync(events => work(events.Select<Overdue>()).AsTask());

    /// <summary>Writes an order and fires in a transaction, which is disposed after <paramref name="end"/>.</summary>
    public async Task InTransactionAsync(Func<IEvent<object>, Task> fire, Func<ExplicitTransaction, Task> end, string? tenant = null)
    {
        await using var scope = CreateScope(tenant);
        var services = scope.ServiceProvider;
        var transactions = services.GetRequiredService<ITransactions>();
        await using var connection = access == Access.Dapper ? services.GetRequiredService<DbConnection>() : null;
        await using var transaction = await (connection is null ? transactions : transactions.For(connection)).BeginAsync();
        await (SendsNoSql
            ? SaveAsync(services.GetRequiredService<ShopDb>(), services.GetRequiredService<IEvent<object>>())
            : AddOrderAsync(transaction.DbTransaction!.Connection!, transaction.DbTransaction));
        await fire(services.GetRequiredService<IEvent<object>>());
        await end(transaction);
    }

    public Task AddOrderAsync(DbConnection connection, DbTransaction? transaction = null) =>
        connection.ExecuteAsync(store.Quote("insert into [Orders] ([Note]) values ('')"), transaction: transaction);

    public Task UntilAsync(long pending, long dead = 0) => Deadline.UntilAsync(
        async () => await Outbox.GetStatusAsync() is var status && (status.Pending, status.Dead) == (pending, dead), $"{pending} pending and {dead} dead");

    /// <summary>Finishes when this instance has nothing running or due.</summary>
    public Task IdleAsync() => host.Services.GetRequiredService<IDurableSink>().WaitUntilIdleAsync(CancellationToken.None).WithDeadline();

    public async Task<long> PendingAsync() => (await Outbox.GetStatusAsync()).Pending;

    public async Task<List<DeadLetter>> DeadAsync() => await Outbox.ListDeadAsync().ToListAsync();

    public Task<int[]> OrdersAsync() => QueryAsync("select [Id] from [Orders]", db => db.Orders.Select(order => order.Id), tenant: null);

    public Task<int[]> BookingsAsync(string? tenant = null) =>
        QueryAsync("select [Number] from [Bookings] order by [Id]", db => db.Bookings.OrderBy(one => one.Id).Select(one => one.Number), tenant);

    private async Task<int[]> QueryAsync(string sql, Func<ShopDb, IQueryable<int>> query, string? tenant)
    {
        await using var scope = CreateScope(tenant);
        if (SendsNoSql)
        {
            return await query(scope.ServiceProvider.GetRequiredService<ShopDb>()).ToArrayAsync();
        }

        var connection = scope.ServiceProvider.GetService<ShopDb>()?.Database.GetDbConnection()
            ?? scope.ServiceProvider.GetRequiredService<DbConnection>();
        return [.. await connection.QueryAsync<int>(store.Quote(sql))];
    }

    private AsyncServiceScope CreateScope(string? tenant)
    {
        var scope = host.Services.CreateAsyncScope();
        scope.ServiceProvider.GetService<Tenant>()?.Name = tenant;
        return scope;
    }
}
