using System.Net.Http.Json;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Mvc.Testing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Phased.Tests.Services.Kafka;
using RabbitMQ.Client;

namespace Shop.Tests;

public sealed class WarehouseTests
{
    [Fact]
    public async Task Warehouse_OnRabbitMq_HearsCommittedOrdersOnly()
    {
        var (broker, exchange) = (new Broker("RabbitMq", Servers.Require(Server.RabbitMq)), $"shop-{Guid.NewGuid():N}");
        try
        {
            await AssertCommittedOrdersCrossAsync(broker, services => services.Configure<RabbitMqOptions>(options => options.Exchange = exchange));
        }
        finally
        {
            await RemoveAsync(broker, exchange);
        }
    }

    [Fact]
    public async Task Warehouse_OnKafka_HearsCommittedOrdersOnly()
    {
        using var cluster = new MockCluster();

        await AssertCommittedOrdersCrossAsync(new("Kafka", cluster.Address), _ => { });
    }

    [Fact]
    public async Task Warehouse_OnNats_HearsCommittedOrdersOnly()
    {
        await using var server = await PrivateServer.CreateAsync(Server.Nats);

        await AssertCommittedOrdersCrossAsync(new("Nats", server.Address), _ => { });
    }

    [Fact]
    public async Task Event_ReceivedByAnotherServiceWithAnOutbox_KeepsTheCauseThatItHadInTheShop()
    {
        var (broker, exchange) = (new Broker("RabbitMq", Servers.Require(Server.RabbitMq)), $"shop-{Guid.NewGuid():N}");
        Action<IServiceCollection> With(Action<RabbitMqOptions> more) => services => services
            .Configure<RabbitMqOptions>(options => options.Exchange = exchange)
            .Configure(more);
        try
        {
            // The warehouse has no outbox, so a second shop stands in for one that has.
            await using var theirs = await TestDatabase.CreateAsync(Store.Sqlite);
            await using var receiver = new ShopApp(
                theirs,
                With(options =>
                {
                    options.Service = "warehouse";
                    options.Subscribe<OrderShipped>();
                }),
                broker);
            await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
            await using var shop = new ShopApp(database, With(options => options.Publish<OrderShipped>()), broker);

            var (id, _) = await shop.OrderAsync(new("Mug"));

            await Deadline.UntilAsync(async () => await receiver.StoryAsync(id) is [_]);
            var placed = (await shop.StoryAsync(id)).Single(delivery => delivery.Observer == "ship-order");
            Assert.Equal(placed.EventId, Assert.Single(await receiver.StoryAsync(id)).CausedBy);
        }
        finally
        {
            await RemoveAsync(broker, exchange);
        }
    }

    private static async Task AssertCommittedOrdersCrossAsync(Broker broker, Action<IServiceCollection> configure)
    {
        await using var factory = new WebApplicationFactory<Warehouse.PickList>();
        using var warehouse = factory.WithWebHostBuilder(builder => builder
            .UseSetting(broker.Setting, broker.Address)
            .ConfigureLogging(logging => logging.ClearProviders())
            .ConfigureServices(configure)).CreateClient();
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var shop = new ShopApp(database, configure, broker);

        await shop.OrderAsync(new("Kettle", Card: "declined"));
        var (id, _) = await shop.OrderAsync(new("Mug", Quantity: 2));

        Task<Warehouse.OrderPlaced[]?> ReadPickListAsync() => warehouse.GetFromJsonAsync<Warehouse.OrderPlaced[]>("/");
        await Deadline.UntilAsync(async () => await ReadPickListAsync() is [_, ..]);
        Assert.Equal([new Warehouse.OrderPlaced(id, "Mug", 2)], (await ReadPickListAsync())!);
        Assert.Contains("to other services", await shop.Client.GetStringAsync("/events"), StringComparison.Ordinal);
    }

    private static async Task RemoveAsync(Broker broker, string exchange)
    {
        await using var connection = await new ConnectionFactory { Uri = new(broker.Address) }.CreateConnectionAsync();
        await using var channel = await connection.CreateChannelAsync();
        await channel.QueueDeleteAsync($"{exchange}.warehouse");
        await channel.QueueDeleteAsync($"{exchange}.warehouse.dead");
        await channel.ExchangeDeleteAsync(exchange);
    }
}
