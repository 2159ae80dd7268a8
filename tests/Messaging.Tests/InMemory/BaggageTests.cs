using System.Collections.Concurrent;
using System.Diagnostics;

namespace Phased.Tests.Services.InMemory;

/// <summary>A listener hears every bus in the process, so these tests run alone.</summary>
[Collection(nameof(BaggageTests)), CollectionDefinition(nameof(BaggageTests), DisableParallelization = true)]
public sealed class BaggageTests : TransportTest<BrokerInMemory>
{
    [Theory]
    [InlineData(null)]
    [InlineData(ActivitySamplingResult.None)]
    [InlineData(ActivitySamplingResult.AllDataAndRecorded)]
    public async Task Fire_WithBaggageAndThenWithout_OnlyTheFirstHasItInEveryObserverOfBothServices(ActivitySamplingResult? sampling)
    {
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => sampling is not null && source.Name == "Phased",
            Sample = (ref _) => sampling.GetValueOrDefault(),
        };
        ActivitySource.AddActivityListener(listener);
        var (here, there) = (new Baskets(), new Baskets());
        var (inbox, outbox) = (await CreateDatabaseAsync(), await CreateDatabaseAsync());
        await StartWarehouseAsync(o => o.Subscribe<BasketFilled>(), inbox.As<OutboxDb>() + (events => events.Services.AddSingleton(there)));
        var writer = await StartShopAsync(
            o => o.Publish<BasketFilled>(), outbox.As<OutboxDb>(o => o.RunWorker = false) + (events => events.Services.AddSingleton(here)));

        using (new Activity("request").AddBaggage("basket", "a=b, é").Start())
        {
            await writer.FireAsync(new BasketFilled(1));
        }

        await writer.FireAsync(new BasketFilled(2));
        await StartShopAsync(o => o.Publish<BasketFilled>(), outbox.As<OutboxDb>() + (events => events.Services.AddSingleton(here)));

        foreach (var baskets in new[] { here, there })
        {
            await Deadline.UntilAsync(() => Task.FromResult(baskets.Seen.Count == 6));
            Assert.All(baskets.Seen, seen => Assert.Equal(seen.Number == 1 ? "a=b, é" : null, seen.Basket));
        }
    }

    [Fact]
    public async Task Fire_EventWithOnlyABackgroundObserver_TakesItsBaggageAlong()
    {
        var baskets = new Baskets();
        var shop = await StartShopAsync(more: events => events.Services.AddSingleton(baskets));
        using var request = new Activity("request").AddBaggage("basket", "42").Start();

        await shop.FireAsync(new BasketEmptied());

        await Deadline.UntilAsync(() => Task.FromResult(!baskets.Seen.IsEmpty));
        Assert.Equal("42", Assert.Single(baskets.Seen).Basket);
    }

    [EventName("basket.filled")]
    public sealed record BasketFilled(int Number);

    public sealed record BasketEmptied;

    public sealed class Baskets
    {
        public ConcurrentQueue<(int Number, string? Basket)> Seen { get; } = new();

        public void AtOnce([Observes] BasketFilled e) => Note(e.Number);

        public void Afterwards([Observes(During = TransactionPhase.AfterSuccess)] BasketFilled e) => Note(e.Number);

        public void InBackground([ObservesAsync] BasketFilled e) => Note(e.Number);

        public void Emptied([ObservesAsync] BasketEmptied e) => Note(0);

        private void Note(int number) => Seen.Enqueue((number, Activity.Current?.GetBaggageItem("basket")));
    }
}
