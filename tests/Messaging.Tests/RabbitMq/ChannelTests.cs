using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>What many messages share: a channel, or the application's connection.</summary>
public sealed class ChannelTests : BrokerTest
{
    /// <summary>Every broker has it, and lets no client publish to it.</summary>
    private const string InternalExchange = "amq.rabbitmq.trace";

    [Fact]
    public async Task Receive_RegisteredConnectionDispatchesConcurrently_KeepsTheOrderOfAKey()
    {
        await (await StartWarehouseAsync(o => o.Subscribe<ParcelPacked>())).StopAsync();
        var numbers = Enumerable.Range(0, 1_000).ToList();
        await Plain.PublishAsync(numbers.Select(number => PlainClient.Order(number)
            .With("type", "parcel.packed")
            .With("data", new System.Text.Json.Nodes.JsonObject { ["orderKey"] = "a", ["number"] = number })));
        var connection = Own(await new ConnectionFactory { Uri = Uri, ConsumerDispatchConcurrency = 16 }.CreateConnectionAsync());

        var warehouse = await StartWarehouseAsync(
            o =>
            {
                (o.Uri, o.Prefetch) = (null, numbers.Count);
                o.Subscribe<ParcelPacked>();
            },
            events => events.Services.AddSingleton(connection));

        await warehouse.Ears.UntilCommittedAsync(numbers.Count);
        Assert.Equal(numbers, warehouse.Ears.Committed.Cast<ParcelPacked>().Select(parcel => parcel.Number));
    }

    [Fact]
    public async Task Publish_AnExchangeRefusesAgainAndAgain_ClosesTheSharedChannelOnlyOnce()
    {
        var warehouse = await StartWarehouseAsync();
        var shop = await StartShopAsync(o =>
        {
            o.Publish<OrderPlaced>();
            o.Publish<PaymentTaken>(p => p.Exchange = InternalExchange);
        });

        foreach (var number in Enumerable.Range(1, 3))
        {
            await shop.FireAsync(new PaymentTaken(number));
            await shop.Ears.UntilAsync(ears => ears.Failures.Count == number);
        }

        await shop.FireAsync(new OrderPlaced(1));
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.All(shop.Ears.Failures, failure => Assert.Contains("ACCESS_REFUSED", failure.Exception.Message));
        Assert.Single(shop.Logs.Problems, entry => entry.Message.Contains("cannot be used for publishing"));
    }
}
