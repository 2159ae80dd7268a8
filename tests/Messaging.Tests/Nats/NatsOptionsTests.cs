using Microsoft.Extensions.Options;
using NATS.Client.Core;
using NATS.Net;

namespace Phased.Tests.Services.Nats;

/// <summary>None of these hosts gets as far as connecting.</summary>
public sealed class NatsOptionsTests
{
    [Fact]
    public async Task Start_NothingSet_NamesTheUrlAndTheService()
    {
        var faults = await FaultsAsync(_ => { });

        Assert.Collection(faults, fault => Assert.StartsWith("NatsOptions.Url is not set", fault), fault => Assert.StartsWith("NatsOptions.Service", fault));
    }

    [Fact]
    public async Task Start_InvalidOptions_NamesThemAllAndHidesThePassword()
    {
        var faults = await FaultsAsync(o =>
        {
            (o.Url, o.Service, o.SubjectPrefix, o.AckWait) = ("ftp://user:secret@127.0.0.1", "shop", "$JS.API", TimeSpan.Zero);
            o.Publish<Spaced>();
            o.Publish<OrderPlaced>(p => p.SubjectPrefix = "shop.*");
            o.Subscribe<Wildcard>();
            o.Subscribe<EmptyWord>();
            o.Subscribe<PaymentTaken>(s => s.Exchange = "billing");
        });

        string[] expected =
        [
            "Url must", "SubjectPrefix is '$JS.API'", "AckWait is", "Publish<Spaced>: the event name 'order placed'",
            "Publish<OrderPlaced>: SubjectPrefix is 'shop.*'", "Subscribe<Wildcard>: the event name 'order.>'",
            "Subscribe<EmptyWord>: the event name 'order..placed'", "Subscribe<PaymentTaken>: Exchange is set",
        ];
        Assert.Equal(expected.Length, faults.Length);
        Assert.All(expected.Zip(faults), pair => Assert.StartsWith($"NatsOptions.{pair.First}", pair.Second));
        Assert.DoesNotContain("secret", string.Concat(faults));
    }

    private static async Task<string[]> FaultsAsync(Action<NatsOptions> options)
    {
        var service = new Service(events => events.AddNats(options));
        return [.. (await Assert.ThrowsAsync<OptionsValidationException>(service.StartAsync)).Failures];
    }

    [EventName("order placed")]
    internal sealed record Spaced;

    [EventName("order.>")]
    internal sealed record Wildcard;

    [EventName("order..placed")]
    internal sealed record EmptyWord;
}

/// <summary>Unusual options that are valid.</summary>
public sealed class NatsSettingsTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task RegisteredClient_AsAConnectionOrAsAClient_IsUsedAndLeftOpen()
    {
        var client = Own(new NatsClient(Broker.Address));
        var warehouse = await StartWarehouseAsync(more: events => events.AddNats(o => o.Url = null).Services.AddSingleton<INatsConnection>(Client));
        var shop = await StartShopAsync(more: events => events.AddNats(o => o.Url = null).Services.AddSingleton<INatsClient>(client));

        await shop.FireAsync(new OrderPlaced(1, "Zoë"), new OrderPlaced(2));
        await warehouse.Ears.UntilCommittedAsync(2);
        await warehouse.DisposeAsync();
        await shop.DisposeAsync();

        Assert.Contains(new OrderPlaced(1, "Zoë"), warehouse.Ears.Committed);
        Assert.All([Client, client.Connection], connection => Assert.Equal(NatsConnectionState.Open, connection.ConnectionState));
    }

    [Fact]
    public async Task Service_WithCharactersThatNamesDoNotAllow_IsKeptApartFromSimilarOnes()
    {
        string[] names = ["eu.shop", "eu-shop", "eu shop", "EU.Shop", "eu/*>", new string('ü', 50)];
        var services = await Task.WhenAll(names.Select(name => Build(name, o => o.Subscribe<OrderPlaced>()).StartAsync()));

        await (await StartShopAsync()).FireAsync(new OrderPlaced(1));
        await JetStream.PublishAsync(OrderSubject, "<order/>");

        foreach (var service in services)
        {
            await service.Ears.UntilCommittedAsync(1);
            await service.UntilLoggedAsync(206);
            Assert.Equal(1, await service.Broker.CountDeadLettersAsync(default));
        }
    }

    [Fact]
    public async Task EventName_NotInAscii_Crosses()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<SizeChanged>());

        await (await StartShopAsync(o => o.Publish<SizeChanged>())).FireAsync(new SizeChanged(44));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(new SizeChanged(44), Assert.Single(warehouse.Ears.Committed));
    }

    [EventName("größe.geändert/+1")]
    internal sealed record SizeChanged(int Size);
}
