using System.Text;
using Microsoft.Extensions.Logging;
using RabbitMQ.Client;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>One broker for the tests of a class, which run one after another. It starts with the first.</summary>
public sealed class ClassBroker : IAsyncDisposable
{
    private PrivateServer? _server;

    public PrivateServer Server => _server!;

    public async Task<string> StartAsync() => (_server ??= await PrivateServer.CreateAsync(Support.Server.RabbitMq)).Address;

    public ValueTask DisposeAsync() => _server?.DisposeAsync() ?? ValueTask.CompletedTask;
}

/// <summary>Tests that stop a broker, or change what holds for all of it.</summary>
public sealed class BrokerSettingsTests(ClassBroker broker) : BrokerTest, IClassFixture<ClassBroker>
{
    [Fact]
    public async Task Receive_DatabaseIsAwayForMoreConsumerTimeoutsThanTheDeliveryLimit_Waits()
    {
        var timeout = TimeSpan.FromMilliseconds(200);
        var database = Own(await TestDatabase.CreateAsync(Store.Postgres));
        using var link = database.OpenLink();
        await SetAsync(("consumer_timeout", (int)timeout.TotalMilliseconds), ("channel_tick_interval", 20));
        var linked = database.Through<OutboxDb>(database.AddressThrough(link));
        var warehouse = (await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), linked)).WritingReceipts<OutboxDb>();

        using (link.Refuse())
        {
            await Plain.PublishAsync(Order(1), Order(2));
            await warehouse.Logs.WaitForAsync(entry => entry.EventId.Id == 201 && entry.Message.Contains("PRECONDITION_FAILED"));

            // The broker's clock cannot be faked. A consumer that came back each time would lose a delivery in 1.6 timeouts.
            await Task.Delay(40 * timeout);
            await SetAsync(("consumer_timeout", 1_800_000), ("channel_tick_interval", 60_000));
        }

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal([1, 2], (await database.ReceiptsAsync()).ToList());
        await Plain.AssertEmptyAsync(DeadQueue);
    }

    [Fact]
    public async Task Publish_DuringAMemoryAlarm_ShowsItAndLosesNothing()
    {
        var (warehouse, shop) = (await StartWarehouseAsync(), await StartShopAsync());

        await broker.Server.RabbitMqCtlAsync("set_vm_memory_high_watermark", "absolute", "1000");
        try
        {
            await shop.FireAsync(Orders(10));
            await shop.UntilTroubledAsync("low on memory");
        }
        finally
        {
            await broker.Server.RabbitMqCtlAsync("set_vm_memory_high_watermark", "0.4");
        }

        await warehouse.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == 10);
        await shop.UntilHealthyAsync();
    }

    [Fact]
    public async Task Start_UserMayNotDeclareAnExchange_ShowsThatUntilItExistsAndHoldsUpNoOther()
    {
        await broker.Server.RabbitMqCtlAsync("add_user", "modest", "modest");
        await broker.Server.RabbitMqCtlAsync("set_permissions", "modest", $"^{Exchange}($|\\.)", ".*", ".*");
        var modest = new UriBuilder(Uri) { UserName = "modest", Password = "modest" }.Uri;
        var warehouse = await StartWarehouseAsync(o =>
        {
            o.Uri = modest;
            o.Subscribe<OrderPlaced>();
            o.Subscribe<PaymentTaken>().Exchange = Other;
        });
        var shop = await StartShopAsync(o =>
        {
            o.Uri = modest;
            o.Publish<OrderPlaced>();
            o.Publish<PaymentTaken>(p => p.Exchange = Other);
        });

        await Task.WhenAll(new[] { shop, warehouse }.Select(service => service.UntilTroubledAsync($"Exchange {Other} cannot be used")));
        await shop.FireAsync(new PaymentTaken(0), new OrderPlaced(1));
        await warehouse.Ears.UntilCommittedAsync(1);
        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        Assert.Contains($"Create exchange {Other}", Assert.Single(shop.Ears.Failures).Exception.Message);
        await Plain.Channel.ExchangeDeclareAsync(Other, ExchangeType.Direct);

        await Task.WhenAll(shop.UntilHealthyAsync(), warehouse.UntilHealthyAsync());
        await shop.FireAsync(new PaymentTaken(2));
        await warehouse.Ears.UntilAsync(ears => ears.Committed.Contains(new PaymentTaken(2)));
    }

    [Fact]
    public async Task Messages_LargerThanTheBrokerAllows_FailAloneAndOneThatItHoldsAlreadyIsKept()
    {
        await (await StartWarehouseAsync()).StopAsync();
        var held = Encoding.UTF8.GetBytes(Order(0, new('x', 2 << 20)).ToJsonString());
        await Plain.PublishAsync("order.placed", held);
        await SetAsync(("max_message_size", 100_000));
        var warehouse = await StartWarehouseAsync(more: events => events.Services.Configure<EventOptions>(o => o.MaxPayloadBytes = 100_000));
        var shop = await StartShopAsync();

        await shop.FireAsync(
            [new OrderPlaced(-1, new('x', 2 << 20)), .. Orders(20), new OrderPlaced(-2, new('x', 200_000)), .. Orders(20, from: 20)]);

        await warehouse.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == 40);
        await shop.Ears.UntilAsync(ears => ears.Failures.Count == 2);
        Assert.All(shop.Ears.Failures, failure => Assert.Contains("raise the broker's max_message_size", failure.Exception.Message));
        Assert.Equal(held, (await Plain.TakeAsync(DeadQueue)).Body.ToArray());
        Assert.Contains("as oversized", Assert.Single(warehouse.Logs.Problems).Message);
        await SetAsync(("max_message_size", 16 << 20));
    }

    [Fact]
    public async Task Receive_LargerThanTheClientTakesByDefault_GoesAsideAndBlocksNobody()
    {
        await SetAsync(("max_message_size", 128 << 20));
        var warehouse = await StartWarehouseAsync();
        await using var plain = await ConnectAsync(Uri, Exchange);

        await plain.PublishAsync("order.placed", new byte[(64 << 20) + 1]);
        await plain.PublishAsync(Order(1));

        await warehouse.Ears.UntilCommittedAsync(1);
        var report = await warehouse.Logs.WaitForAsync(entry => entry.EventId.Id == 206);
        Assert.Contains("EventOptions.MaxPayloadBytes is 16777216", report.Message);
        await warehouse.UntilDeadAsync(1);
    }

    [Fact]
    public async Task Publish_BrokerIsDownAtStartAndThenRestarts_LosesNothing()
    {
        await broker.Server.RabbitMqCtlAsync("stop_app");
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(100));
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 4));
        Assert.Contains(shop.Logs.Problems, entry => entry is { EventId.Id: 201, Level: LogLevel.Warning });

        await broker.Server.RabbitMqCtlAsync("start_app");
        await warehouse.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == 100);

        // The client recovers this connection by itself, which must not double the consumers.
        var factory = new ConnectionFactory { Uri = Uri, NetworkRecoveryInterval = TimeSpan.FromMilliseconds(200) };
        var connection = Own(await factory.CreateConnectionAsync());
        void Share(EventsBuilder events) => events.Services.AddSingleton(connection).Configure<RabbitMqOptions>(o => o.Uri = null);
        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>(), Share).StartAsync();
        var page = await Build("pages", o => o.Subscribe<OrderPlaced>(everyInstance: true)).StartAsync();
        await shop.FireAsync(Orders(300, from: 100));
        await warehouse.Ears.UntilCommittedAsync(150);
        await broker.Server.RabbitMqCtlAsync("stop_app");
        await shop.FireAsync(Orders(300, from: 400));
        await broker.Server.RabbitMqCtlAsync("start_app");

        foreach (var service in new[] { warehouse, billing, page })
        {
            await service.Ears.UntilAsync(ears => ears.Orders.Where(number => number >= 100).Distinct().Count() == 600);
        }

        Assert.Empty(shop.Ears.Failures);
        await using var plain = await ConnectAsync(Uri, Exchange);
        await Deadline.UntilAsync(async () => await plain.Channel.ConsumerCountAsync($"{Exchange}.billing") == 1);
        await plain.AssertEmptyAsync(DeadQueue);
    }

    protected override Task<string> FindBrokerAsync() => broker.StartAsync();

    /// <summary>They hold for the channels that are opened from now on. Some versions keep a setting in a second place.</summary>
    private Task<string> SetAsync(params (string Name, int Value)[] settings)
    {
        var steps = settings.Select(set => $"application:set_env(rabbit, {set.Name}, {set.Value}), persistent_term:put({set.Name}, {set.Value})");
        return broker.Server.RabbitMqCtlAsync("eval", $"{string.Join(", ", steps)}.");
    }
}
