namespace Phased.Tests.Services;

/// <summary>Processes that are killed lose nothing.</summary>
public abstract class CrashContract<TBroker> : TransportTest<TBroker>
    where TBroker : RealBroker, new()
{
    [Theory]
    [InlineData("die before the commit", 0)]
    [InlineData("die after the commit", 1)]
    public async Task Receive_KilledBeforeItAcknowledges_AnotherInstanceGetsTheMessageAndItHasOneEffect(string when, int duplicates)
    {
        var persistence = await CreateDatabaseAsync();
        var database = persistence.As<OutboxDb>();
        var worker = Own(Broker.StartProcess("warehouse", persistence.ConnectionString));
        Assert.True(await worker.PrintsAsync("started"));

        await (await StartShopAsync()).FireAsync(new OrderPlaced(1, when));
        await worker.ExitAsync();

        var next = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), database);
        await next.UntilLoggedAsync(208, times: duplicates);
        await next.Ears.UntilCommittedAsync(1 - duplicates);
        Assert.Equal(1 - duplicates, next.Ears.Calls.Count);
    }

    [Fact]
    public async Task Receive_ServiceWithNoDatabaseAnswersAndIsKilled_EveryMessageGetsAnAnswer()
    {
        const int Count = 1_500;
        var worker = Own(Broker.StartProcess("warehouse"));
        Assert.True(await worker.PrintsAsync("started"));
        var shop = await StartShopAsync(o =>
        {
            o.Publish<OrderPlaced>();
            o.Subscribe<PaymentTaken>(concurrency: 4);
        });
        int Answers() => shop.Ears.Committed.OfType<PaymentTaken>().Distinct().Count();

        await shop.FireAsync(Enumerable.Range(0, Count).Select(number => new OrderPlaced(number, "answer")));
        foreach (var answers in new[] { 100, 600 })
        {
            await shop.Ears.UntilAsync(_ => Answers() >= answers);
            await worker.KillAsync();
            worker = Own(Broker.StartProcess("warehouse"));
        }

        await shop.Ears.UntilAsync(_ => Answers() == Count);
    }

    [Fact]
    public async Task Publish_KilledMidway_TheNextInstanceSendsTheRest()
    {
        const int Count = 1_000;
        var database = await CreateDatabaseAsync();
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(concurrency: 4));
        var writer = await StartShopAsync(more: database.As<OutboxDb>(o => o.RunWorker = false));
        await writer.FireAsync(Orders(Count));

        var worker = Own(Broker.StartProcess("shop", database.ConnectionString));
        await warehouse.Ears.UntilCommittedAsync(1);
        await worker.KillAsync();
        Own(Broker.StartProcess("shop", database.ConnectionString));

        await warehouse.Ears.UntilAsync(ears => ears.Orders.Distinct().Count() == Count);
        await writer.UntilOutboxHoldsAsync(pending: 0);
    }
}
