using Phased.Testing;

namespace Phased.Tests.Services.InMemory;

/// <summary>Services read every message of the broker, and skip those of others.</summary>
public sealed class SharedLogTests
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

    [Fact]
    public async Task Receive_AnotherTypeInANamedPlace_IsLoggedOnce()
    {
        var broker = new InMemoryBroker();
        Service Build(string name, Action<MessagingOptions> types) => new(events => events.UseInMemoryBroker(broker).AddKafka(types + (o => o.Service = name)));
        await using var shop = await Build("shop", o =>
        {
            o.Publish<ParcelPacked>(p => p.Topic = "parcels");
            o.Publish<ParcelShipped>(p => p.Topic = "parcels");
        }).StartAsync();
        await using var warehouse = await Build("warehouse", o => o.Subscribe<ParcelShipped>(s => s.Topic = "parcels")).StartAsync();

        await shop.FireAsync(new ParcelPacked("a", 1), new ParcelPacked("a", 2), new ParcelShipped("a", 3));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Contains("parcel.packed in parcels", Assert.Single(warehouse.Logs.Entries, entry => entry.EventId.Id == 210).Message);
    }
}
