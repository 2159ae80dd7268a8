using NATS.Client.JetStream.Models;

namespace Phased.Tests.Services.Nats;

/// <summary>What is deleted under a running service comes back.</summary>
public sealed class NatsDeletionTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task Stream_Deleted_IsCreatedAgainAndLaterEventsReachEveryKindOfSubscription()
    {
        var warehouse = await StartWarehouseAsync();
        var live = await Build("live", o => o.Subscribe<OrderPlaced>(everyInstance: true)).StartAsync();
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(10));
        await Task.WhenAll(warehouse.Ears.UntilCommittedAsync(10), live.Ears.UntilCommittedAsync(10));

        await JetStream.DeleteStreamAsync(Stream);
        await shop.FireAsync(Orders(5, from: 10));

        foreach (var service in new[] { warehouse, live })
        {
            await service.Ears.UntilCommittedAsync(15);
            await service.UntilLoggedAsync(201);
            Assert.Equal(Enumerable.Range(0, 15), service.Ears.Orders.Order());
        }

        await Waits.UntilHealthyAsync([shop, warehouse, live]);
    }

    [Fact]
    public async Task Consumer_Deleted_GoesOnFromWhereItWasLastSeen()
    {
        var first = await StartWarehouseAsync();
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(10));
        await first.Ears.UntilCommittedAsync(10);
        await first.StopAsync();
        await Deadline.UntilAsync(async () => (await GetConsumerAsync()).AckFloor.StreamSeq == 10);
        var second = await StartWarehouseAsync();

        await JetStream.DeleteConsumerAsync(Stream, Consumer);
        await shop.FireAsync(Orders(5, from: 10));

        await second.Ears.UntilCommittedAsync(5);
        Assert.Equal(Enumerable.Range(10, 5), second.Ears.Orders.Order());
        await second.UntilLoggedAsync(201);
    }

    [Fact]
    public async Task DeadLetterStream_Deleted_IsCreatedAgainForTheNextLetter()
    {
        var warehouse = await StartWarehouseAsync();

        await JetStream.DeleteStreamAsync($"{Consumer}_dead");
        await JetStream.PublishAsync(OrderSubject, "<order/>");

        await warehouse.UntilLoggedAsync(206);
        Assert.Equal(1, await warehouse.Broker.CountDeadLettersAsync(default));
    }
}

/// <summary>What exists is used as it is, and is never silent when it cannot work.</summary>
public sealed class NatsTopologyTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task Start_NothingExists_CreatesStreamsThatExpireEventsButNotDeadLetters()
    {
        await StartWarehouseAsync(more: With(o => o.ConfigureStream = stream => stream.MaxBytes = 1 << 20));

        var events = (await JetStream.GetStreamAsync(Stream)).Info.Config;
        var dead = (await JetStream.GetStreamAsync($"{Consumer}_dead")).Info.Config;
        Assert.Equal([$"{Broker.Place}.>"], events.Subjects!);
        Assert.Equal(TimeSpan.FromDays(7), events.MaxAge);
        Assert.Equal(1 << 20, events.MaxBytes);
        Assert.Equal(StreamConfigStorage.File, events.Storage);
        Assert.Equal(TimeSpan.Zero, dead.MaxAge);
        Assert.Equal(1 << 20, dead.MaxBytes);
        Assert.Equal(StreamConfigDiscard.New, dead.Discard);
    }

    [Fact]
    public async Task Start_AnotherStreamHoldsTheSubject_UsesItAsItIs()
    {
        var theirs = new StreamConfig($"{Stream}-theirs", [$"{Broker.Place}.order.*"]) { Storage = StreamConfigStorage.Memory };
        await JetStream.CreateStreamAsync(theirs);
        var warehouse = await StartWarehouseAsync();

        await (await StartShopAsync()).FireAsync(Orders(3));

        await warehouse.Ears.UntilCommittedAsync(3);
        var after = (await JetStream.GetStreamAsync(theirs.Name!)).Info;
        Assert.Equal(3, after.State.Messages);
        Assert.Equal(StreamConfigStorage.Memory, after.Config.Storage);
        Assert.Equal(TimeSpan.Zero, after.Config.MaxAge);
        Assert.Empty(warehouse.Logs.Problems);
    }

    [Fact]
    public async Task Start_TheStreamsNameIsTakenByOneWithOtherSubjects_SaysSoAndWaitsUntilThatIsMended()
    {
        await JetStream.CreateStreamAsync(new(Stream, [$"{Broker.Place}.refunds"]));
        var (warehouse, shop) = (await StartWarehouseAsync(), await StartShopAsync());
        await shop.FireAsync(Orders(3));

        await warehouse.UntilTroubledAsync($"refused to create the stream {Stream}");
        await shop.UntilTroubledAsync($"refused to create the stream {Stream}");
        await JetStream.UpdateStreamAsync(new(Stream, [$"{Broker.Place}.refunds", $"{Broker.Place}.order.*"]));

        await warehouse.Ears.UntilCommittedAsync(3);
        await Waits.UntilHealthyAsync([shop, warehouse]);
    }

    [Fact]
    public async Task Start_StreamIsAWorkQueue_SaysSoAndReadsTheOtherStreams()
    {
        await JetStream.CreateStreamAsync(new(Stream, [OrderSubject]) { Retention = StreamConfigRetention.Workqueue });
        var warehouse = await StartWarehouseAsync(o =>
        {
            o.Subscribe<OrderPlaced>();
            o.Subscribe<PaymentTaken>(Broker.Move);
        });

        await (await StartShopAsync(o => o.Publish<PaymentTaken>(Broker.Move))).FireAsync(new PaymentTaken(1));

        await warehouse.UntilTroubledAsync("it is a work queue");
        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Theory]
    [InlineData("drops a message after some deliveries")]
    [InlineData("filters out")]
    [InlineData("pushes its messages")]
    [InlineData("delivers no bodies")]
    public async Task Start_ConsumerExistsThatWouldLoseMessages_SaysSo(string fault)
    {
        await JetStream.CreateStreamAsync(new(Stream, [$"{Broker.Place}.>"]));
        await JetStream.CreateOrUpdateConsumerAsync(Stream, fault switch
        {
            "filters out" => new(Consumer) { FilterSubject = $"{Broker.Place}.refunds" },
            "pushes its messages" => new(Consumer) { DeliverSubject = $"{Broker.OtherPlace}.pushed" },
            "delivers no bodies" => new(Consumer) { HeadersOnly = true },
            _ => new(Consumer) { MaxDeliver = 3 },
        });

        await (await StartWarehouseAsync()).UntilTroubledAsync($"its consumer {Consumer} {fault}");
    }

    [Fact]
    public async Task Publish_StreamIsFull_SaysSoAndWaitsForRoom()
    {
        var warehouse = await StartWarehouseAsync(more: With(o => o.ConfigureStream = stream => stream.MaxMsgs = 3));
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(10));
        await shop.UntilTroubledAsync("stores nothing at present (maximum messages exceeded)");
        await JetStream.UpdateStreamAsync((await JetStream.GetStreamAsync(Stream)).Info.Config with { MaxMsgs = 100 });

        await warehouse.Ears.UntilCommittedAsync(10);
        await shop.UntilHealthyAsync();
        Assert.Equal(Enumerable.Range(0, 10), warehouse.Ears.Orders.Order());
    }

    [Fact]
    public async Task Publish_StreamNeverAcknowledges_SaysSo()
    {
        await JetStream.CreateStreamAsync(new(Stream, [$"{Broker.Place}.>"]) { NoAck = true });
        var shop = await StartShopAsync(more: With(o => o.ClientOptions = new() { RequestTimeout = TimeSpan.FromSeconds(1) }));

        await shop.FireAsync(Orders(1));

        await shop.UntilTroubledAsync("Turn its NoAck off");
    }

    [Fact]
    public async Task Start_StreamHasRemovedMessagesThatWereNotRead_SaysSoAndReadsTheRest()
    {
        await JetStream.CreateStreamAsync(new(Stream, [$"{Broker.Place}.>"]) { MaxMsgs = 3, Discard = StreamConfigDiscard.Old });
        await (await StartWarehouseAsync()).StopAsync();
        await (await StartShopAsync()).FireAsync(Orders(10));
        await UntilStoredAsync(10);

        var warehouse = await StartWarehouseAsync();
        var newcomer = await Build("billing", o => o.Subscribe<OrderPlaced>()).StartAsync();

        await Task.WhenAll(warehouse.Ears.UntilCommittedAsync(3), newcomer.Ears.UntilCommittedAsync(3));
        Assert.Contains($"has removed messages before {Consumer} read them", Assert.Single(warehouse.Logs.Problems).Message);
        Assert.Empty(newcomer.Logs.Problems);
    }
}
