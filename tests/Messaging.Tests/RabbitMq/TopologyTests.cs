using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

public sealed class TopologyTests : BrokerTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Exchange_IsDeletedUnderPublishersWithAndWithoutAnOutbox_EverySubscriberGetsEveryEvent(bool isDeclaredAgainAtOnce)
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite)).As<OutboxDb>();
        Service[] shops = [await StartShopAsync(more: database), await StartShopAsync(), await StartShopAsync()];
        var subscribers = await Task.WhenAll(StartWarehouseAsync(), Build("billing", o => o.Subscribe<OrderPlaced>()).StartAsync());
        Task UntilAllHaveAsync(int count) =>
            Task.WhenAll(subscribers.Select(subscriber => subscriber.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == count)));
        await Task.WhenAll(shops.Select((shop, number) => shop.FireAsync(new OrderPlaced(number))));
        await UntilAllHaveAsync(3);

        await Plain.Channel.ExchangeDeleteAsync(Exchange);
        await (isDeclaredAgainAtOnce ? Plain.Channel.ExchangeDeclareAsync(Exchange, ExchangeType.Topic, durable: true) : Task.CompletedTask);
        await Task.WhenAll(
            shops[0].FireAsync(Orders(10, from: 10)),
            shops[1].FireAsync(Orders(10, from: 20)),
            shops[2].FireAsync(new OrderPlaced(30, new('x', 2 << 20))));

        await UntilAllHaveAsync(24);
        await Task.WhenAll(shops.Concat(subscribers).Select(service => service.UntilHealthyAsync()));
    }

    [Fact]
    public async Task Queue_ExistsWithOtherArguments_ShowsUntilItIsDeleted()
    {
        await Plain.Channel.QueueDeclareAsync(Queue, durable: true, exclusive: false, autoDelete: false);
        var warehouse = await StartWarehouseAsync();

        await warehouse.UntilTroubledAsync($"Queue {Queue} exists with other arguments");
        await Plain.Channel.QueueDeleteAsync(Queue, ifUnused: false, ifEmpty: false);

        await warehouse.UntilHealthyAsync();
        await Plain.PublishAsync(PlainClient.Order(1));
        await warehouse.Ears.UntilCommittedAsync(1);
    }
}
