using System.Net.Http.Json;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Mvc.Testing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using RabbitMQ.Client;

namespace Shop.Tests;

public sealed class WarehouseTests
{
    [Fact]
    public async Task Warehouse_WithABroker_HearsCommittedOrdersOnly()
    {
        var (broker, exchange) = (Servers.Require(Server.RabbitMq), $"shop-{Guid.NewGuid():N}");
        void UseOwnExchange(IServiceCollection services) => services.Configure<RabbitMqOptions>(options => options.Exchange = exchange);
        try
        {
            await using var factory = new WebApplicationFactory<Warehouse.PickList>();
            using var warehouse = factory.WithWebHostBuilder(builder => builder
                .UseSetting("ConnectionStrings:RabbitMq", broker)
                .ConfigureLogging(logging => logging.ClearProviders())
                .ConfigureServices(UseOwnExchange)).CreateClient();
            await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
            await using var shop = new ShopApp(database, UseOwnExchange, broker);

            await shop.OrderAsync(new("Kettle", Card: "declined"));
            var (id, _) = await shop.OrderAsync(new("Mug", Quantity: 2));

            Task<Warehouse.OrderPlaced[]?> ReadPickListAsync() => warehouse.GetFromJsonAsync<Warehouse.OrderPlaced[]>("/");
            await Deadline.UntilAsync(async () => await ReadPickListAsync() is [_, ..]);
            Assert.Equal([new Warehouse.OrderPlaced(id, "Mug", 2)], (await ReadPickListAsync())!);
            Assert.Contains("to other services", await shop.Client.GetStringAsync("/events"), StringComparison.Ordinal);
        }
        finally
        {
            await RemoveAsync(broker, exchange);
        }
    }

    [Fact]
    public async Task Event_ReceivedByAnotherServiceWithAnOutbox_KeepsTheCauseThatItHadInTheShop()
    {
        var (broker, exchange) = (Servers.Require(Server.RabbitMq), $"shop-{Guid.NewGuid():N}");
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

    private static async Task RemoveAsync(string broker, string exchange)
    {
        await using var connection = await new ConnectionFactory { Uri = new(broker) }.CreateConnectionAsync();
        await using var channel = await connection.CreateChannelAsync();
        await channel.QueueDeleteAsync($"{exchange}.warehouse");
        await channel.QueueDeleteAsync($"{exchange}.warehouse.dead");
        await channel.ExchangeDeleteAsync(exchange);
    }
}
