using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class SqliteOutboxTests() : OutboxContract(Store.Sqlite);

public sealed class PostgresOutboxTests() : OutboxContract(Store.Postgres);

public sealed class MariaDbOutboxTests() : OutboxContract(Store.MariaDb);

public abstract class OutboxContract(Store store) : BrokerTest
{
    [Fact]
    public async Task Fire_InstanceEndsBeforePublishing_TheNextPublishesWhatWasCommitted()
    {
        var database = await CreateDatabaseAsync();
        var warehouse = await StartWarehouseAsync();
        var writer = await StartShopAsync(more: database.As<OutboxDb>(o => o.RunWorker = false));
        using var request = new System.Diagnostics.Activity("request").Start();
        await writer.InTransactionAsync(async services =>
        {
            services.GetRequiredService<Tenant>().Name = "acme";
            await services.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new RushOrderPlaced(1, "not for others"));
        });
        request.Stop();
        writer.Ears.OnEvent = _ => throw new DivideByZeroException();
        await Assert.ThrowsAsync<DivideByZeroException>(() => writer.FireAsync(new OrderPlaced(2)));
        await writer.UntilOutboxHoldsAsync(pending: 1);
        await writer.DisposeAsync();

        var next = await StartShopAsync(more: database.As<OutboxDb>());

        await warehouse.Ears.UntilCommittedAsync(1);
        await next.UntilOutboxHoldsAsync(pending: 0);
        var heard = Assert.Single(warehouse.Ears.Calls);
        Assert.Equal(new OrderPlaced(1), heard.Event);
        Assert.Equal("acme", heard.Tenant);
        Assert.Equal(request.TraceId, heard.Activity?.TraceId);
        Assert.Equal(writer.Ears.Calls.First().Metadata.Id, heard.Metadata.Id);
    }

    [Fact]
    public async Task Fire_NoQueueTakesIt_BecomesADeadLetterThatCanBeRetried()
    {
        var database = await CreateDatabaseAsync();
        var shop = await StartShopAsync(more: database.As<OutboxDb>(o => o.FirstRetryDelay = TimeSpan.Zero));

        await shop.FireAsync(new OrderPlaced(1));

        await shop.UntilOutboxHoldsAsync(pending: 0, dead: 1);
        await using var scope = shop.Services.CreateAsyncScope();
        var outbox = scope.ServiceProvider.GetRequiredService<IOutbox>();
        var dead = await outbox.ListDeadAsync().SingleAsync();
        Assert.Equal("phased.rabbitmq.shop", dead.Observer);
        Assert.Equal("order.placed", dead.EventName);
        Assert.Contains("No queue takes", dead.Error);
        var warehouse = await StartWarehouseAsync();
        Assert.True(await outbox.RetryAsync(dead.Id));
        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Fact]
    public async Task Fire_ConverterIsOnlyInTheOutbox_BecomesADeadLetterInsteadOfCrossingEmpty()
    {
        var database = (await CreateDatabaseAsync()).As<OutboxDb>(o =>
        {
            o.FirstRetryDelay = TimeSpan.Zero;
            o.JsonOptions.Converters.Add(new Price.Converter());
        });
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(o => o.Publish<PriceSet>(), database);

        await shop.FireAsync(new PriceSet(new Price { Cents = 5 }));

        await shop.UntilOutboxHoldsAsync(pending: 0, dead: 1);
        var dead = await shop.Services.GetRequiredService<IOutbox>().ListDeadAsync().SingleAsync();
        Assert.Contains("PriceSet.Price.Cents would come back changed. Give RabbitMqOptions.JsonOptions", dead.Error);
        await shop.DisposeAsync();
        void Mended(RabbitMqOptions o)
        {
            o.Publish<PriceSet>();
            o.JsonOptions.Converters.Add(new Price.Converter());
        }

        await (await StartShopAsync(Mended, database)).Services.GetRequiredService<IOutbox>().RetryAsync(dead.Id);
        Assert.Equal("""{"price":5}""", (await Plain.TakeJsonAsync(tap))["data"]!.ToJsonString());
    }

    [Fact]
    public async Task Receive_DuplicatesOnTwoInstancesAtOnce_HaveOneEffect()
    {
        var database = await CreateDatabaseAsync();
        Service[] instances = [await StartKeeperAsync(database), await StartKeeperAsync(database)];

        await Plain.PublishAsync(Enumerable.Range(0, 30).SelectMany(number => new[] { Order(number), Order(number), Order(number) }));

        await instances[0].Ears.UntilAsync(_ => instances.Sum(i => i.Ears.Committed.Count + i.Logs.Entries.Count(entry => entry.EventId.Id == 208)) >= 90);
        Assert.Equal(Enumerable.Range(0, 30), await database.ReceiptsAsync());
        Assert.Equal(30, instances.Sum(instance => instance.Ears.Calls.Count));
    }

    [Fact]
    public async Task Receive_SameIdFromAnotherSourceOrForAnotherService_IsNoDuplicate()
    {
        var database = await CreateDatabaseAsync();
        var warehouse = await StartKeeperAsync(database);
        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>(), database.As<OutboxDb>()).StartAsync();

        await Plain.PublishAsync(Order(1), Order(1).With("source", "/Plain"));

        await Task.WhenAll(warehouse.Ears.UntilCommittedAsync(2), billing.Ears.UntilCommittedAsync(2));
        int[] receipts = await database.ReceiptsAsync();
        Assert.Equal([1, 1], receipts);
    }

    [Fact]
    public async Task Receive_FirstAttemptFails_KeepsOnlyTheSecondsWritesAndEvents()
    {
        var database = await CreateDatabaseAsync();
        var tap = await Plain.TapAsync();
        var warehouse = await StartWarehouseAsync(
            o =>
            {
                o.Subscribe<OrderPlaced>();
                o.Publish<OrderPlaced>();
                o.Publish<PaymentTaken>();
            },
            database.As<OutboxDb>());
        var attempts = 0;
        warehouse.Ears.OnEvent = async heard =>
        {
            if (heard.Event is OrderPlaced)
            {
                var db = heard.Services.GetRequiredService<OutboxDb>();
                db.Receipts.Add(new Receipt(Guid.NewGuid(), ++attempts));
                await db.SaveChangesAsync();
                await heard.Services.GetRequiredService<IEvent<PaymentTaken>>().FireAsync(new PaymentTaken(attempts));
                Assert.Equal(2, attempts);
            }
        };

        await Plain.PublishAsync(Order(1));

        Assert.Equal("/plain", (string?)(await Plain.TakeJsonAsync(tap))["source"]);
        Assert.Equal("""{"number":2}""", (await Plain.TakeJsonAsync(tap))["data"]!.ToJsonString());
        await warehouse.UntilOutboxHoldsAsync(pending: 0);
        await Plain.AssertEmptyAsync(tap);
        Assert.Equal(2, Assert.Single(await database.ReceiptsAsync()));
    }

    [Fact]
    public async Task Receive_RecordOfTheIdHasExpired_ObservesItAgain()
    {
        var database = await CreateDatabaseAsync();
        var warehouse = await StartWarehouseAsync(more: database.As<OutboxDb>(o => o.InboxRetention = TimeSpan.FromMilliseconds(200)));

        await Deadline.UntilAsync(async () =>
        {
            await Plain.PublishAsync(Order(1));
            return warehouse.Ears.Committed.Count >= 2;
        });

        Assert.Empty(warehouse.Logs.Problems);
    }

    [Fact]
    public async Task Receive_EveryInstanceOnOneDatabase_ReachesEachOnce()
    {
        var database = await CreateDatabaseAsync();
        Task<Service> StartAsync() => StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(everyInstance: true), database.As<OutboxDb>());
        Service[] instances = [await StartAsync(), await StartAsync()];

        await Plain.PublishAsync(Order(1), Order(1), Order(2));

        foreach (var instance in instances)
        {
            await instance.Ears.UntilAsync(ears => ears.Orders.Contains(2));
            Assert.Equal([1, 2], instance.Ears.Orders);
        }
    }

    [Fact]
    public async Task Start_ContextWithoutOutbox_PublishesAndReceivesAtLeastOnce()
    {
        var database = await CreateDatabaseAsync();
        var warehouse = (await StartWarehouseAsync(more: database.As<NoOutboxDb>())).WritingReceipts<NoOutboxDb>();
        var shop = await StartShopAsync(more: database.As<NoOutboxDb>());

        await shop.FireAsync(new OrderPlaced(1));
        await Plain.PublishAsync(Order(2), Order(2));

        await warehouse.Ears.UntilCommittedAsync(3);
        int[] receipts = await database.ReceiptsAsync();
        Assert.Equal([1, 2, 2], receipts);
    }

    private async Task<TestDatabase> CreateDatabaseAsync() => Own(await TestDatabase.CreateAsync(store));

    private async Task<Service> StartKeeperAsync(TestDatabase database) =>
        (await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 4), database.As<OutboxDb>())).WritingReceipts<OutboxDb>();
}
