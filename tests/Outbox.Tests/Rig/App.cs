using Microsoft.Extensions.Hosting;

namespace Phased.Outbox.Tests;

/// <summary>One instance of the application.</summary>
public sealed class App(IHost host, LogCollector logs)
{
    public IHost Host => host;

    public LogCollector Logs => logs;

    public IOutbox Outbox => host.Services.GetRequiredService<IOutbox>();

    public async Task InScopeAsync(Func<ShopDb, IEvent<object>, Task> work, string? tenant = null)
    {
        await using var scope = host.Services.CreateAsyncScope();
        scope.ServiceProvider.GetService<Tenant>()?.Name = tenant;
        await work(scope.ServiceProvider.GetRequiredService<ShopDb>(), scope.ServiceProvider.GetRequiredService<IEvent<object>>());
    }

    /// <summary>Saves an order, with these events.</summary>
    public Task CommitAsync(params IEnumerable<object> payloads) => InScopeAsync((db, events) => SaveAsync(db, events, payloads));

    public static async Task SaveAsync(ShopDb db, IEvent<object> events, params IEnumerable<object> payloads)
    {
        db.Add(new Order());
        foreach (var payload in payloads)
        {
            await events.FireAsync(payload);
        }

        await db.SaveChangesAsync();
    }

    public Task UntilAsync(long pending, long dead = 0) =>
        Deadline.UntilAsync(async () => await Outbox.GetStatusAsync() is var status && (status.Pending, status.Dead) == (pending, dead), $"{pending} pending and {dead} dead");

    public async Task<long> PendingAsync() => (await Outbox.GetStatusAsync()).Pending;

    public async Task<List<DeadLetter>> DeadAsync() => await Outbox.ListDeadAsync().ToListAsync();

    public async Task<int[]> BookingsAsync()
    {
        int[] numbers = [];
        await InScopeAsync(async (db, _) => numbers = await db.Bookings.OrderBy(b => b.Id).Select(b => b.Number).ToArrayAsync());
        return numbers;
    }
}
