using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class ContextTests : BrokerTest
{
    [Fact]
    public async Task Receive_SeveralContexts_UsesTheNamedOneOrElseTheOneWithAnOutbox()
    {
        var (first, second) = (Own(await TestDatabase.CreateAsync(Store.Sqlite)), Own(await TestDatabase.CreateAsync(Store.Sqlite)));
        var both = first.As<NoOutboxDb>() + second.As<OutboxDb>();
        var warehouse = (await StartWarehouseAsync(more: both)).WritingReceipts<OutboxDb>();
        var billing = (await Build("billing", o => o.Subscribe<OrderPlaced>().Context = typeof(NoOutboxDb), both).StartAsync())
            .WritingReceipts<NoOutboxDb>();

        await Plain.PublishAsync(Order(1));

        await Task.WhenAll(warehouse.Ears.UntilCommittedAsync(1), billing.Ears.UntilCommittedAsync(1));
        Assert.Single(await first.ReceiptsAsync());
        Assert.Single(await second.ReceiptsAsync());
    }

    [Fact]
    public async Task Start_ContextIsNotRegistered_NamesTheOption()
    {
        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(
            () => StartWarehouseAsync(o => o.Subscribe<OrderPlaced>().Context = typeof(OutboxDb)));

        Assert.Contains("Subscribe<OrderPlaced> has no context to fire in. Set SubscriptionOptions.Context", refusal.Message);
    }
}
