using Phased.Testing;

namespace Phased.Tests.Services.InMemory;

public sealed class TwoBrokersTests
{
    [Fact]
    public async Task Receive_AServiceOnTwoBrokers_HearsEveryMessageOfBoth()
    {
        var broker = new InMemoryBroker();
        Service Build(string name, Action<MessagingOptions> onRabbitMq, Action<MessagingOptions> onKafka) => new(events => events
            .UseInMemoryBroker(broker)
            .AddRabbitMq(onRabbitMq + (o => o.Service = name))
            .AddKafka(onKafka + (o => o.Service = name)));
        await using var shop = await Build("shop", o => o.Publish<OrderPlaced>(), o => o.Publish<PaymentTaken>()).StartAsync();
        await using var warehouse = await Build("warehouse", o => o.Subscribe<OrderPlaced>(), o => o.Subscribe<PaymentTaken>()).StartAsync();
        object[] events = [.. Enumerable.Range(0, 20).SelectMany(number => new object[] { new OrderPlaced(number), new PaymentTaken(number) })];

        await shop.FireAsync(events);

        await warehouse.Ears.UntilCommittedAsync(events.Length);
        Assert.Equal(events.ToHashSet(), warehouse.Ears.Committed.ToHashSet());
    }
}
