namespace Phased.Tests.Services.RabbitMq;

/// <summary>Services with outboxes, on a broker of their own.</summary>
public sealed class DurableOutageTests : PrivateBrokerTest
{
    private const int Events = 10_000;
    private const int Batch = 100;

    [Fact]
    public async Task Publish_BrokerCrashesInTheMiddle_EachCommittedEventHasOneEffect()
    {
        var (shopDb, warehouseDb) = (Own(await TestDatabase.CreateAsync(Store.Postgres)), Own(await TestDatabase.CreateAsync(Store.Postgres)));
        var warehouse = (await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 8), warehouseDb.As<OutboxDb>())).WritingReceipts<OutboxDb>();

        // With no delay between attempts, an outage that used them would make dead letters at once.
        Task<Service> StartAsync() => StartShopAsync(more: shopDb.As<OutboxDb>(o => o.FirstRetryDelay = TimeSpan.Zero));
        var shop = await StartAsync();
        await FireAsync(shop, 0, Events / 2);
        await warehouse.Ears.UntilCommittedAsync(500);
        await Broker.KillAsync();
        await FireAsync(shop, Events / 2, Events);

        // More restarts than the publisher has attempts. None of them waits for the broker.
        for (var restart = 0; restart < 11; restart++)
        {
            await shop.StopAsync().WithDeadline();
            await shop.DisposeAsync();
            shop = await StartAsync();
        }

        await Broker.StartAsync();

        for (var count = 1000; count <= Events; count += 1000)
        {
            await warehouse.Ears.UntilCommittedAsync(count);
        }

        await shop.UntilOutboxHoldsAsync(pending: 0, dead: 0);
        await warehouse.StopAsync();
        Assert.Equal(Enumerable.Range(0, Events), await warehouseDb.ReceiptsAsync());
    }

    /// <summary>Commits the orders in batches, and rolls one back after each batch.</summary>
    private static async Task FireAsync(Service shop, int from, int to)
    {
        shop.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: < 0 } ? throw new DivideByZeroException() : Task.CompletedTask;
        for (var next = from; next < to; next += Batch)
        {
            await shop.FireAsync(Orders(Batch, next));
            await Assert.ThrowsAsync<DivideByZeroException>(() => shop.FireAsync(new OrderPlaced(next), new OrderPlaced(-1)));
        }
    }
}
