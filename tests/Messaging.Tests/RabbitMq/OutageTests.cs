using Microsoft.Extensions.Logging;
using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>Services without a database, on a broker of their own.</summary>
public sealed class OutageTests : PrivateBrokerTest
{
    [Fact]
    public async Task Publish_BrokerIsDownAtStartAndThenRestarts_LosesNothing()
    {
        await Broker.KillAsync();
        var shop = await StartShopAsync();
        await shop.FireAsync(Orders(100));
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 4));
        Assert.Contains(shop.Logs.Problems, entry => entry is { EventId.Id: 201, Level: LogLevel.Warning });

        await Broker.StartAsync();
        await warehouse.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == 100);

        // The client recovers this connection by itself, which must not double the consumers.
        var connection = Own(await new ConnectionFactory { Uri = Uri, NetworkRecoveryInterval = TimeSpan.FromMilliseconds(200) }.CreateConnectionAsync());
        var billing = await Build("billing", o => o.Subscribe<OrderPlaced>(), e => e.Services.AddSingleton(connection).Configure<RabbitMqOptions>(o => o.Uri = null)).StartAsync();
        var page = await Build("pages", o => o.Subscribe<OrderPlaced>(everyInstance: true)).StartAsync();
        await shop.FireAsync(Orders(1000, from: 100));
        await warehouse.Ears.UntilCommittedAsync(300);
        await Broker.StopAsync();
        await shop.FireAsync(Orders(1000, from: 1100));
        await Broker.StartAsync();

        foreach (var service in new[] { warehouse, billing, page })
        {
            await service.Ears.UntilAsync(ears => ears.Orders.Where(number => number >= 100).Distinct().Count() == 2000);
        }

        Assert.Empty(shop.Ears.Failures);
        await using var plain = await PlainClient.ConnectAsync(Uri, Exchange);
        await Deadline.UntilAsync(async () => await plain.Channel.ConsumerCountAsync($"{Exchange}.billing") == 1);
        await plain.AssertEmptyAsync(DeadQueue);
    }
}
