using System.Text;

namespace Phased.Tests.Services.Nats;

/// <summary>Instances of one service, side by side and after each other.</summary>
public sealed class NatsInstanceTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task Instances_TwoShareABacklogAndOneLeaves_TheOtherGetsWhatItHadFetchedAtOnce()
    {
        // Only what is given back can arrive within the test's time.
        var patient = With(o => o.AckWait = TimeSpan.FromHours(1));
        var (leaving, staying) = (await StartWarehouseAsync(more: patient), await StartWarehouseAsync(more: patient));
        var gate = NewGate();
        leaving.Ears.OnEvent = staying.Ears.OnEvent = _ => gate.Task;
        await (await StartShopAsync()).FireAsync(Orders(200));
        await leaving.Ears.UntilAsync(ears => !ears.Calls.IsEmpty && !staying.Ears.Calls.IsEmpty);

        var stop = leaving.StopAsync();
        gate.SetResult();
        await stop;

        await staying.Ears.UntilCommittedAsync(200 - leaving.Ears.Committed.Count);
        Assert.NotEmpty(leaving.Ears.Orders);
        Assert.Equal(Enumerable.Range(0, 200), leaving.Ears.Orders.Concat(staying.Ears.Orders).Order());
    }

    [Fact]
    public async Task Instance_StopsWhileItAsksForMore_TheNextGetsWhatItHeldAtOnce()
    {
        var first = await StartWarehouseAsync(more: With(o => (o.AckWait, o.FirstRetryDelay) = (TimeSpan.FromHours(1), TimeSpan.FromMinutes(1))));
        first.Ears.OnEvent = _ => throw new FormatException();
        await (await StartShopAsync()).FireAsync(Orders(3));
        await first.Ears.UntilAsync(ears => ears.RolledBack.Count == 3);

        await first.StopAsync();
        var second = await StartWarehouseAsync();

        await second.Ears.UntilCommittedAsync(3);
        Assert.Equal([0, 1, 2], second.Ears.Orders.Order());
    }

    [Fact]
    public async Task Subscriber_VanishesWithMessagesInHand_TheNextObservesThemBeforeLaterOnesOfTheirKeys()
    {
        var address = new Uri(Broker.Address);
        using var link = new NetworkLink(address.Host, address.Port);
        var first = await StartWarehouseAsync(o => o.Subscribe<ParcelPacked>(), With(o => o.Url = $"nats://{NetworkLink.Host}:{link.Port}"));
        first.Ears.OnEvent = heard => NewGate().Task.WaitAsync(heard.Token);
        ParcelPacked[] fired = [.. Enumerable.Range(0, 100).Select(number => new ParcelPacked($"{number % 3}", number))];
        await (await StartShopAsync(o => o.Publish<ParcelPacked>())).FireAsync(fired);
        await UntilStoredAsync(fired.Length);
        await Deadline.UntilAsync(async () => (await GetConsumerAsync()).NumAckPending >= 32);

        // To the server this is a killed process: nothing is given back.
        using var cut = link.Refuse();
        await first.DisposeAsync();
        var second = await StartWarehouseAsync(o => o.Subscribe<ParcelPacked>(concurrency: 4));

        await second.Ears.UntilCommittedAsync(fired.Length);
        Assert.Equal(fired.OrderBy(parcel => parcel.OrderKey), second.Ears.Committed.Cast<ParcelPacked>().OrderBy(parcel => parcel.OrderKey));
    }

    [Fact]
    public async Task Subscriptions_ChangedBetweenDeployments_ApplyFromWhereTheServiceHadGot()
    {
        var shop = await StartShopAsync(o =>
        {
            o.Publish<ParcelPacked>();
            o.Publish<ParcelShipped>();
        });
        await shop.FireAsync(new ParcelShipped("a", 1), new ParcelPacked("a", 2));
        await UntilStoredAsync(2);
        var first = await StartWarehouseAsync(o => o.Subscribe<ParcelPacked>());
        await first.Ears.UntilCommittedAsync(1);
        await first.StopAsync();

        await shop.FireAsync(new ParcelPacked("a", 3), new ParcelShipped("a", 4));
        var second = await StartWarehouseAsync(o => o.Subscribe<ParcelShipped>());

        await second.Ears.UntilCommittedAsync(1);
        Assert.Equal(new ParcelPacked("a", 2), Assert.Single(first.Ears.Committed));
        Assert.Equal(new ParcelShipped("a", 4), Assert.Single(second.Ears.Committed));
        Assert.Equal(0, await second.Broker.CountDeadLettersAsync(default));
    }

    [Fact]
    public async Task EveryInstance_ServerIsAwayAtItsStart_HearsWhatWasPublishedSinceThenAndNothingOlder()
    {
        var shop = await StartShopAsync();
        await shop.FireAsync(new OrderPlaced(0));
        await UntilStoredAsync(1);
        var address = new Uri(Broker.Address);
        using var link = new NetworkLink(address.Host, address.Port);
        var linked = With(o => o.Url = $"nats://{NetworkLink.Host}:{link.Port}");
        var live = Build("warehouse", o => o.Subscribe<OrderPlaced>(everyInstance: true), linked);

        using (link.Refuse())
        {
            await live.StartAsync();
            await shop.FireAsync(new OrderPlaced(1));
            await UntilStoredAsync(2);
        }

        await Deadline.UntilAsync(async () => await JetStream.ListConsumerNamesAsync(Stream).AnyAsync(), "its consumer");
        await shop.FireAsync(new OrderPlaced(2));

        await live.Ears.UntilAsync(ears => ears.Orders.Contains(2));
        Assert.Equal([1, 2], live.Ears.Orders.Order());
    }

    [Fact]
    public async Task EveryInstance_Stops_LeavesNoConsumer()
    {
        var live = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(everyInstance: true));
        Assert.Single(await JetStream.ListConsumerNamesAsync(Stream).ToListAsync());

        await live.StopAsync();

        Assert.Empty(await JetStream.ListConsumerNamesAsync(Stream).ToListAsync());
    }
}

/// <summary>Messages that are held for longer than the server waits for them.</summary>
public sealed class NatsPatienceTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task Observer_IsSlowBeforeABacklog_OnlyThePrefetchIsHeldAndNothingIsDeliveredAgain()
    {
        const int Count = 2_000;
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1));
        var gate = NewGate();
        warehouse.Ears.OnEvent = _ => gate.Task;
        await (await StartShopAsync()).FireAsync(Orders(Count));
        await UntilStoredAsync(Count);

        await UntilAckWaitHasPassedTwiceAsync();
        Assert.InRange((await GetConsumerAsync()).NumAckPending, 1, 33);
        gate.SetResult();

        await warehouse.Ears.UntilCommittedAsync(Count);
        Assert.Equal(Count, (int)(await GetConsumerAsync()).Delivered.ConsumerSeq);
    }

    [Fact]
    public async Task Database_IsAwayForLong_NothingIsDeliveredAgain()
    {
        var database = await CreateDatabaseAsync(Store.Postgres);
        using var link = database.OpenLink();
        var linked = database.Through<OutboxDb>(database.AddressThrough(link));
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), linked);
        var shop = await StartShopAsync();

        // An instance that finds its database away at the start takes no messages at all.
        await shop.FireAsync(Orders(1));
        await warehouse.Ears.UntilCommittedAsync(1);
        using (link.Refuse())
        {
            await shop.FireAsync(Orders(9, from: 1));
            await UntilAckWaitHasPassedTwiceAsync();
        }

        await warehouse.Ears.UntilCommittedAsync(10);
        Assert.Equal(10, (int)(await GetConsumerAsync()).Delivered.ConsumerSeq);
        Assert.Equal(0, await warehouse.Broker.CountDeadLettersAsync(default));
    }

    /// <summary>The clock is the warehouse itself, which says four times in each AckWait that it still has the second message.</summary>
    private async Task UntilAckWaitHasPassedTwiceAsync()
    {
        var signs = Client.SubscribeAsync<string>($"$JS.ACK.{Stream}.{Consumer}.1.2.>").Where(sign => sign.Data == "+WPI");
        await signs.Take(9).ToListAsync().AsTask().WithDeadline("nine signs of progress");
    }
}

public sealed class NatsDeadlyMessageTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task Message_KillsItsProcessEachTime_BecomesADeadLetterAndItsNeighboursDoNot()
    {
        await (await StartWarehouseAsync(more: With(o => o.AckWait = TimeSpan.FromSeconds(1)))).StopAsync();
        var shop = await StartShopAsync();
        foreach (var number in Enumerable.Range(0, 7))
        {
            await shop.FireAsync(new OrderPlaced(number, number == 3 ? "die before the commit" : null));
            await UntilStoredAsync(number + 1);
        }

        var settled = Deadline.UntilAsync(async () => (await GetConsumerAsync()).AckFloor.StreamSeq == 7, "all to be settled");
        var deaths = 0;
        while (await Task.WhenAny(settled, Own(Broker.StartProcess("warehouse")).ExitAsync()) != settled)
        {
            deaths++;
        }

        await settled;
        var letter = Assert.Single(await (await StartWarehouseAsync()).Broker.ListDeadLettersAsync(10, default));
        Assert.Contains("die before the commit", Encoding.UTF8.GetString(letter.Message.Body.Span));
        Assert.Contains("each time its consumer died", letter.Cause.Error);

        // Version 2.9 now and then counts a delivery that it has not made.
        Assert.InRange(deaths, 3, 5);
    }
}
