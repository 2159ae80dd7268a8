namespace Phased.Tests.Services;

/// <summary>A broker that is away loses nothing, and is never silent.</summary>
public abstract class RestartContract<TBroker> : TransportTest<TBroker>
    where TBroker : RealBroker, IRestartable, new()
{
    [Fact]
    public async Task Broker_DownAtStartAndKilledMidway_EachEventHasOneEffectAndKeysKeepTheirOrder()
    {
        static IEnumerable<object> Parcels(int from) => Enumerable.Range(from, 200).Select(number => new ParcelPacked($"{number % 10}", number));
        static Task UntilTroubledAsync(Service service) => Deadline.UntilAsync(() => Task.FromResult(service.Broker.Problems.Count > 0));
        await (await StartWarehouseAsync(o => o.Subscribe<ParcelPacked>())).DisposeAsync();
        var (outbox, inbox) = (await CreateDatabaseAsync(), await CreateDatabaseAsync());

        await Broker.KillAsync();
        var services = await Task.WhenAll(
            StartShopAsync(o => o.Publish<ParcelPacked>(), outbox.As<OutboxDb>()),
            StartWarehouseAsync(o => o.Subscribe<ParcelPacked>(maxAttempts: 1), inbox.As<OutboxDb>()));
        var (shop, warehouse) = (services[0], services[1]);
        await shop.FireAsync(Parcels(0));
        await Task.WhenAll(services.Select(UntilTroubledAsync));
        await Broker.StartAsync();
        await warehouse.Ears.UntilCommittedAsync(200);

        await shop.FireAsync(Parcels(200));
        await warehouse.Ears.UntilCommittedAsync(220);
        await Broker.KillAsync();
        await shop.FireAsync(Parcels(400));
        await Task.WhenAll(services.Select(UntilTroubledAsync));
        await Broker.StartAsync();

        await warehouse.Ears.UntilCommittedAsync(600);
        await shop.UntilOutboxHoldsAsync(pending: 0);
        var heard = warehouse.Ears.Committed.Cast<ParcelPacked>().OrderBy(parcel => parcel.OrderKey).ToList();
        Assert.Equal(heard.OrderBy(parcel => parcel.OrderKey).ThenBy(parcel => parcel.Number), heard);
        Assert.Equal(Enumerable.Range(0, 600), heard.Select(parcel => parcel.Number).Order());
        await services.UntilHealthyAsync();
    }
}
