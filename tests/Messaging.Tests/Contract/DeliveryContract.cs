namespace Phased.Tests.Services;

/// <summary>What crosses, to whom, how often and in which order.</summary>
public abstract class DeliveryContract<TBroker> : TransportTest<TBroker>
    where TBroker : TestBroker, new()
{
    [Fact]
    public async Task Fire_CommittedOrRolledBack_OnlyTheCommittedReachEachSubscribingService()
    {
        var warehouse = await StartWarehouseAsync();
        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>()).StartAsync();
        var shop = await StartShopAsync(more: (await CreateDatabaseAsync()).As<OutboxDb>());

        await Assert.ThrowsAsync<DivideByZeroException>(() => shop.InTransactionAsync(async services =>
        {
            await services.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new OrderPlaced(-1));
            throw new DivideByZeroException();
        }));
        await shop.FireAsync(Orders(50));

        foreach (var service in new[] { warehouse, billing })
        {
            await service.Ears.UntilCommittedAsync(50);
            Assert.Equal(Enumerable.Range(0, 50), service.Ears.Orders.Order());
            Assert.Empty(service.Logs.Problems);
            Assert.Empty(service.Broker.Problems);
        }

        await shop.UntilOutboxHoldsAsync(pending: 0);
    }

    [Fact]
    public async Task Fire_WhileTheSubscriberIsStopped_ReachesItAtItsNextStartAndOnlyOnce()
    {
        var first = await StartWarehouseAsync();
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(10));
        await first.Ears.UntilCommittedAsync(10);
        await first.StopAsync();

        await shop.FireAsync(Orders(10, from: 10));
        var second = await StartWarehouseAsync();

        await second.Ears.UntilCommittedAsync(10);
        await second.StopAsync();
        Assert.Equal(Enumerable.Range(10, 10), second.Ears.Orders.Order());
    }

    [Fact]
    public async Task Receive_TypesOfOtherServices_AreNeitherObservedNorDeadLetters()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<ParcelShipped>());
        var shop = await StartShopAsync(o =>
        {
            o.Publish<ParcelPacked>(p => p.RequireSubscriber = false);
            o.Publish<ParcelShipped>();
        });

        await shop.FireAsync(new ParcelPacked("a", 1), new ParcelShipped("a", 2));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(new ParcelShipped("a", 2), Assert.Single(warehouse.Ears.Calls).Event);
        Assert.Equal(0, await warehouse.Broker.CountDeadLettersAsync(default));
        Assert.Empty(shop.Ears.Failures);
    }

    [Fact]
    public async Task Receive_Duplicates_HaveNoEffect()
    {
        var database = await CreateDatabaseAsync();
        var warehouse = (await StartWarehouseAsync(more: database.As<OutboxDb>())).WritingReceipts<OutboxDb>();

        await (await StartStrangerAsync()).FireAsync(Enumerable.Range(0, 30).Select(copy => CloudEvent(copy % 10)));

        await warehouse.UntilLoggedAsync(208, times: 20);
        await warehouse.Ears.UntilCommittedAsync(10);
        Assert.Equal(Enumerable.Range(0, 10), await database.ReceiptsAsync());
    }

    [Fact]
    public async Task Receive_OrderedEventsOfSeveralTypes_KeepEachKeysOrderThroughRetries()
    {
        static void Parcels(MessagingOptions o)
        {
            o.Subscribe<ParcelPacked>(concurrency: 8);
            o.Subscribe<ParcelShipped>(concurrency: 8);
        }

        var warehouse = await StartWarehouseAsync(Parcels);
        warehouse.Ears.OnEvent = heard =>
            heard is { Event: ParcelPacked { Number: 4 }, Metadata.Attempt: < 3 } ? throw new FormatException() : Task.CompletedTask;
        var shop = await StartShopAsync(o =>
        {
            o.Publish<ParcelPacked>();
            o.Publish<ParcelShipped>();
        });
        IOrderedEvent[] fired =
        [
            .. from number in Enumerable.Range(0, 20)
               from key in new[] { "a", "b", "c", "Zoë\n", "" }
               select number % 2 == 0 ? (IOrderedEvent)new ParcelPacked(key, number) : new ParcelShipped(key, number),
        ];

        await shop.FireAsync(fired);

        await warehouse.Ears.UntilCommittedAsync(fired.Length);
        Assert.Equal(fired.OrderBy(e => e.OrderKey), warehouse.Ears.Committed.Cast<IOrderedEvent>().OrderBy(e => e.OrderKey));
        Assert.Equal(10, warehouse.Ears.RolledBack.Count);
    }

    [Fact]
    public async Task Receive_InstancesComeAndGoMidway_EachMessageHasOneEffect()
    {
        const int Count = 300;
        var database = await CreateDatabaseAsync(Store.Postgres);
        var persistence = database.As<OutboxDb>();
        Task<Service> JoinAsync() => Build("warehouse", o => o.Subscribe<OrderPlaced>(), persistence).WritingReceipts<OutboxDb>().StartAsync();
        var first = await JoinAsync();
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(100));
        await first.Ears.UntilCommittedAsync(10);
        var second = await JoinAsync();
        await shop.FireAsync(Orders(100, from: 100));
        await first.Ears.UntilAsync(ears => ears.Committed.Count + second.Ears.Committed.Count >= 110);
        await first.DisposeAsync();
        await shop.FireAsync(Orders(100, from: 200));

        await Deadline.UntilAsync(async () => (await database.ReceiptsAsync()).Length >= Count, "all receipts");
        Assert.Equal(Enumerable.Range(0, Count), await database.ReceiptsAsync());
    }

    [Fact]
    public async Task Stop_TimeoutPassesWhileLaterMessagesHaveFinished_KeepsTheUnfinishedOne()
    {
        var first = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 4, maxAttempts: 1));
        first.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 5 } ? NewGate().Task.WaitAsync(heard.Token) : Task.CompletedTask;
        await (await StartShopAsync()).FireAsync(Orders(20));
        await first.Ears.UntilCommittedAsync(19);

        await first.DisposeAsync();

        var second = await StartWarehouseAsync();
        await second.Ears.UntilAsync(ears => ears.Orders.Contains(5));
        Assert.Equal(0, await second.Broker.CountDeadLettersAsync(default));
    }

    [Fact]
    public async Task Receive_ObserverIsHeldUp_TakesOnlyAFewMessagesAhead()
    {
        var reads = 0;
        var warehouse = await StartWarehouseAsync(
            o =>
            {
                o.Prefetch = 5;
                o.Subscribe<OrderPlaced>();
            },
            events => events.Services.Configure<EventOptions>(o => o.Upcast<OrderPlaced>(_ => Interlocked.Increment(ref reads))));
        var (gate, mostAhead) = (NewGate(), 0);
        warehouse.Ears.OnEvent = async _ =>
        {
            await gate.Task;
            mostAhead = Math.Max(mostAhead, Volatile.Read(ref reads) - warehouse.Ears.Committed.Count);
        };
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(200));
        await shop.StopAsync();
        gate.SetResult();

        await warehouse.Ears.UntilCommittedAsync(200);
        Assert.InRange(mostAhead, 1, 12);
    }

    [Fact]
    public async Task Receive_EveryInstance_ReachesEachOnceFromItsStartOn()
    {
        static void Live(MessagingOptions o)
        {
            o.Publish<ParcelPacked>();
            o.Subscribe<ParcelPacked>(everyInstance: true);
        }

        var firing = await StartWarehouseAsync(Live);
        await firing.Services.GetRequiredService<IEvent<ParcelPacked>>().FireAndWaitAsync(new ParcelPacked("a", 0));
        var other = await StartWarehouseAsync(Live);

        await firing.Services.GetRequiredService<IEvent<ParcelPacked>>().FireAndWaitAsync(new ParcelPacked("a", 1));
        await (await StartShopAsync(o => o.Publish<ParcelPacked>())).FireAsync(new ParcelPacked("a", 2));

        foreach (var (instance, expected) in new (Service, int[])[] { (firing, [0, 1, 2]), (other, [1, 2]) })
        {
            await instance.Ears.UntilAsync(ears => ears.Committed.Contains(new ParcelPacked("a", 2)));
            Assert.Equal(expected, instance.Ears.Committed.Cast<ParcelPacked>().Select(parcel => parcel.Number));
        }
    }

    [Fact]
    public async Task Receive_DatabaseIsAway_WaitsWithoutUsingAttemptsAndSaysSo()
    {
        var database = await CreateDatabaseAsync(Store.Postgres);
        using var link = database.OpenLink();
        var linked = database.Through<OutboxDb>(database.AddressThrough(link));
        var warehouse = await Build("warehouse", o => o.Subscribe<OrderPlaced>(maxAttempts: 1), linked)
            .WritingReceipts<OutboxDb>()
            .StartAsync();
        var shop = await StartShopAsync();

        using (link.Refuse())
        {
            await shop.FireAsync(Orders(50));
            await warehouse.UntilLoggedAsync(207, times: 6);
            Assert.Contains("wait for the database", Assert.Single(warehouse.Broker.Problems).Cause);
        }

        await warehouse.Ears.UntilCommittedAsync(50);
        Assert.Equal(Enumerable.Range(0, 50), await database.ReceiptsAsync());
        Assert.Equal(0, await warehouse.Broker.CountDeadLettersAsync(default));
        Assert.Empty(warehouse.Broker.Problems);
    }
}
