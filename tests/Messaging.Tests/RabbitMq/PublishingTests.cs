using System.Diagnostics;
using Microsoft.Extensions.Logging;
using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

public sealed class PublishingTests : BrokerTest
{
    [Fact]
    public async Task Fire_Committed_ReachesEverySubscribingService()
    {
        var warehouse = await StartWarehouseAsync();
        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>()).StartAsync();
        var shop = await StartShopAsync();

        await shop.FireAsync(new OrderPlaced(1, "gift"));

        foreach (var service in new[] { warehouse, billing })
        {
            await service.Ears.UntilCommittedAsync(1);
            var heard = Assert.Single(service.Ears.Calls);
            Assert.Equal(new OrderPlaced(1, "gift"), heard.Event);
            Assert.Equal(shop.Ears.Calls.Single().Metadata.Id, heard.Metadata.Id);
            Assert.Contains(new DefaultAttribute(), heard.Metadata.Qualifiers);
            Assert.Empty(service.Logs.Problems);
        }

        Assert.Empty(shop.Logs.Problems);
    }

    [Fact]
    public async Task Fire_RolledBackOrNotPublished_DoesNotCross()
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync();

        await Assert.ThrowsAsync<DivideByZeroException>(() => shop.InTransactionAsync(async services =>
        {
            await services.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new OrderPlaced(1));
            throw new DivideByZeroException();
        }));
        await shop.FireAsync(new PaymentTaken(2), new OrderPlaced(3));
        await shop.StopAsync();

        Assert.Equal(3, (int)(await Plain.TakeJsonAsync(tap))["data"]!["number"]!);
        await Plain.AssertEmptyAsync(tap);
    }

    [Fact]
    public async Task Fire_Subclass_GoesAsThePublishedClass()
    {
        var tap = await Plain.TapAsync("order.placed");
        var shop = await StartShopAsync();

        await shop.FireAsync(new RushOrderPlaced(1, "not for others"));

        Assert.Equal("""{"number":1,"note":null}""", (await Plain.TakeJsonAsync(tap))["data"]!.ToJsonString());
    }

    [Fact]
    public async Task Fire_NoQueueTakesIt_IsReported()
    {
        var shop = await StartShopAsync();

        await shop.FireAsync(new OrderPlaced(1));

        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        var failure = Assert.Single(shop.Ears.Failures);
        Assert.Equal(new OrderPlaced(1), failure.Payload);
        Assert.Contains("No queue takes OrderPlaced (order.placed)", failure.Exception.Message);
        Assert.Contains(shop.Logs.Problems, entry => entry.EventId.Id == 202);
    }

    [Fact]
    public async Task Fire_NoQueueTakesItAndNoneIsRequired_IsDone()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite));
        var shop = await StartShopAsync(o => o.Publish<OrderPlaced>(p => p.RequireSubscriber = false), database.As<OutboxDb>());

        await shop.FireAsync(new OrderPlaced(1));

        await shop.UntilOutboxHoldsAsync(pending: 0, dead: 0);
        Assert.Empty(shop.Logs.Problems);
    }

    [Fact]
    public async Task Fire_BrokerIsAwayForMoreRestartsThanThePublisherHasAttempts_UsesNoneOfThem()
    {
        var warehouse = await StartWarehouseAsync();
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite)).As<OutboxDb>(o => o.FirstRetryDelay = TimeSpan.Zero);
        using var link = new NetworkLink(Uri.Host, Uri.Port);
        var linked = new UriBuilder(Uri) { Host = NetworkLink.Host, Port = link.Port }.Uri;
        Task<Service> StartAsync() => StartShopAsync(more: database + (events => events.AddRabbitMq(o => o.Uri = linked)));

        using (link.Refuse())
        {
            for (var start = 0; start < 11; start++)
            {
                await using var stopped = await StartAsync();
                await stopped.FireAsync(new OrderPlaced(start));
                await stopped.StopAsync().WithDeadline();
            }
        }

        await (await StartAsync()).UntilOutboxHoldsAsync(pending: 0, dead: 0);
        await warehouse.Ears.UntilCommittedAsync(11);
    }

    [Fact]
    public async Task Fire_HeadersLargerThanAFrame_IsReportedAndOthersGoOn()
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(o => o.Publish<OrderPlaced>(p => p.Format = MessageFormat.PlainJson));

        await shop.InTransactionAsync(async services =>
        {
            services.GetRequiredService<Tenant>().Name = new string('x', 140_000);
            await services.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new OrderPlaced(1));
        });
        await shop.FireAsync(new OrderPlaced(2));

        Assert.Equal(2, (int)(await Plain.TakeJsonAsync(tap))["Number"]!);
        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        Assert.Contains("frame_max", Assert.Single(shop.Ears.Failures).Exception.Message);
    }

    [Fact]
    public async Task Fire_TooLargeToBeReceived_IsReportedAndOthersGoOn()
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(more: events => events.Services.Configure<EventOptions>(o => o.MaxPayloadBytes = 1000));

        await shop.FireAsync(new OrderPlaced(1, new string('x', 1000)), new OrderPlaced(2));
        await shop.StopAsync();

        Assert.Contains("EventOptions.MaxPayloadBytes is 1000", Assert.Single(shop.Ears.Failures).Exception.Message);
        Assert.Equal(2, (int)(await Plain.TakeJsonAsync(tap))["data"]!["number"]!);
    }

    [Fact]
    public async Task Fire_QueueIsFull_WaitsForRoom()
    {
        var tap = await Plain.TapAsync(arguments: new() { ["x-max-length"] = 1, ["x-overflow"] = "reject-publish" });
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(2));
        await shop.Logs.WaitForAsync(entry => entry.EventId.Id == 203);

        int[] numbers = [(int)(await Plain.TakeJsonAsync(tap))["data"]!["number"]!, (int)(await Plain.TakeJsonAsync(tap))["data"]!["number"]!];
        Assert.Equal([0, 1], numbers.Order());
        Assert.Empty(shop.Ears.Failures);
    }

    [Fact]
    public async Task Fire_WithQualifiers_CrossesWithoutThemAndWarnsOnce()
    {
        var warehouse = await StartWarehouseAsync();
        var shop = await StartShopAsync();
        var urgent = shop.Services.GetRequiredService<IEvent<OrderPlaced>>().Select(new UrgentAttribute());

        await urgent.FireAndWaitAsync(new OrderPlaced(1));
        await urgent.FireAndWaitAsync(new OrderPlaced(2));

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal(204, Assert.Single(shop.Logs.Problems).EventId.Id);
    }

    [Fact]
    public async Task Fire_ObserverFilterTurnsAllOff_StillPublishes()
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(more: events => events.Services.Configure<EventOptions>(o => o.ObserverFilter = _ => false));

        await shop.FireAsync(new OrderPlaced(1));

        Assert.Equal("order.placed", (await Plain.TakeAsync(tap)).RoutingKey);
    }

    [Fact]
    public async Task Dispose_PlainProvider_PublishesWhatIsQueued()
    {
        var tap = await Plain.TapAsync();
        var logs = new LogCollector();
        var services = new ServiceCollection().AddLogging(logging => logging.AddProvider(logs));
        services.AddEvents(o => o.ObserverFilter = _ => false).AddRabbitMq(o =>
        {
            (o.Uri, o.Exchange, o.Service) = (Uri, Exchange, "tool");
            o.Publish<PaymentTaken>();
        });

        using (var provider = services.BuildServiceProvider())
        {
            await provider.GetRequiredService<IEvent<PaymentTaken>>().FireAsync(new PaymentTaken(1));
        }

        Assert.NotNull(await Plain.Channel.BasicGetAsync(tap, autoAck: true));
        Assert.Empty(logs.Problems);
    }

    [Fact]
    public async Task Start_NoUri_UsesTheRegisteredConnectionAndLeavesItOpen()
    {
        var connection = Own(await new ConnectionFactory { Uri = Uri }.CreateConnectionAsync());
        void Share(EventsBuilder events) => events.Services.AddSingleton(connection).Configure<RabbitMqOptions>(o => o.Uri = null);
        var warehouse = await StartWarehouseAsync(more: Share);
        var shop = await StartShopAsync(more: Share);

        await shop.FireAsync(new OrderPlaced(1));
        await warehouse.Ears.UntilCommittedAsync(1);
        await Task.WhenAll(shop.DisposeAsync().AsTask(), warehouse.DisposeAsync().AsTask());

        Assert.True(connection.IsOpen);
    }

    [Fact]
    public async Task Start_WrongPassword_WarnsWithoutShowingIt()
    {
        var shop = await StartShopAsync(o => o.Uri = new UriBuilder(Uri) { Password = "not-the-password" }.Uri);

        var warning = await shop.Logs.WaitForAsync(entry => entry.Level == LogLevel.Warning);

        Assert.Contains("ACCESS_REFUSED", warning.Message);
        Assert.DoesNotContain("not-the-password", $"{warning.Message}{warning.Exception}");
    }
}
