using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class ReceivingTests : BrokerTest
{
    [Fact]
    public async Task Start_DeclaresAQuorumQueue()
    {
        await StartWarehouseAsync();
        await using var other = await ConnectAsync(Uri, Exchange);

        // The arguments are spelled out because a release that changed them could not declare the queues of the one before.
        await other.Channel.QueueDeclareAsync(DeadQueue, true, false, false, new Dictionary<string, object?> { ["x-queue-type"] = "quorum", ["x-delivery-limit"] = int.MaxValue });
        var queue = await other.Channel.QueueDeclareAsync(Queue, true, false, false, new Dictionary<string, object?>
        {
            ["x-queue-type"] = "quorum",
            ["x-delivery-limit"] = 20,
            ["x-dead-letter-exchange"] = "",
            ["x-dead-letter-routing-key"] = DeadQueue,
            ["x-dead-letter-strategy"] = "at-least-once",
            ["x-overflow"] = "reject-publish",
        });

        Assert.Equal(1u, queue.ConsumerCount);
    }

    [Fact]
    public async Task Receive_ByDefault_FiresOneAtATimeInOrderInATransaction()
    {
        var warehouse = await StartWarehouseAsync();
        warehouse.Ears.OnEvent = async heard =>
        {
            Assert.NotNull(heard.Services.GetRequiredService<ITransactions>().Current);
            await Task.Yield();
        };

        await Plain.PublishAsync(Enumerable.Range(0, 200).Select(number => Order(number)));

        await warehouse.Ears.UntilCommittedAsync(200);
        Assert.Equal(Enumerable.Range(0, 200), warehouse.Ears.Orders);
    }

    [Fact]
    public async Task Receive_Concurrency_RunsThatManyAndDelaysNoOtherType()
    {
        var warehouse = await StartWarehouseAsync(o =>
        {
            o.Subscribe<OrderPlaced>(s => s.Concurrency = 4);
            o.Subscribe<PaymentTaken>();
        });
        var gate = NewGate();
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced ? gate.Task : Task.CompletedTask;

        await Plain.PublishAsync([.. Enumerable.Range(0, 10).Select(number => Order(number)), Order(10).With("type", "payment.taken")]);

        await warehouse.Ears.UntilAsync(ears => ears.Committed.Contains(new PaymentTaken(10)) && ears.Calls.Count >= 5);
        Assert.Equal(5, warehouse.Ears.Calls.Count);
        gate.SetResult();
        await warehouse.Ears.UntilCommittedAsync(11);
    }

    [Fact]
    public async Task Receive_TwoInstances_ShareTheWork()
    {
        Service[] instances = [await StartWarehouseAsync(), await StartWarehouseAsync()];
        var bothAtWork = NewGate();
        Array.ForEach(instances, instance => instance.Ears.OnEvent = _ => bothAtWork.Task);
        var shop = await StartShopAsync();

        await shop.FireAsync(Orders(200));
        await Task.WhenAll(instances.Select(instance => instance.Ears.UntilAsync(ears => !ears.Calls.IsEmpty)));
        bothAtWork.SetResult();

        await instances[0].Ears.UntilAsync(_ => instances.Sum(instance => instance.Ears.Committed.Count) >= 200);
        Assert.Equal(Enumerable.Range(0, 200), instances.SelectMany(instance => instance.Ears.Orders).Order());
    }

    [Fact]
    public async Task Receive_EveryInstance_ReachesEachOnceAndItsListeners()
    {
        static void Live(RabbitMqOptions o)
        {
            o.Publish<OrderPlaced>();
            o.Subscribe<OrderPlaced>().EveryInstance = true;
        }

        var (firing, other) = (await StartWarehouseAsync(Live), await StartWarehouseAsync(Live));
        using var closePage = new CancellationTokenSource(Deadline.Limit);
        await using var page = other.Services.GetRequiredService<IEvent<OrderPlaced>>().ListenAsync(closePage.Token).GetAsyncEnumerator();

        await firing.Services.GetRequiredService<IEvent<OrderPlaced>>().FireAndWaitAsync(new OrderPlaced(1));
        await Plain.PublishAsync(Order(2));

        foreach (var instance in new[] { firing, other })
        {
            await instance.Ears.UntilAsync(ears => ears.Orders.Contains(2));
            Assert.Equal([1, 2], instance.Ears.Orders);
        }

        Assert.True(await page.MoveNextAsync());
        Assert.Equal(1, page.Current.Number);
    }

    [Fact]
    public async Task Stop_EveryInstance_LeavesNoQueueBehind()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(everyInstance: true));
        await Plain.PublishAsync(Order(1));

        await warehouse.StopAsync();

        Assert.True((await Assert.ThrowsAnyAsync<PublishException>(() => Plain.PublishAsync(Order(2)))).IsReturn);
    }

    [Fact]
    public async Task Receive_TypeThatIsAlsoPublished_IsNotSentAgainButWhatItsObserversFireIs()
    {
        var tap = await Plain.TapAsync();
        var warehouse = await StartWarehouseAsync(o =>
        {
            o.Publish<OrderPlaced>();
            o.Subscribe<OrderPlaced>();
        });
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 1 }
            ? heard.Services.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(new OrderPlaced(2)).AsTask()
            : Task.CompletedTask;

        await Plain.PublishAsync(Order(1));
        await warehouse.Ears.UntilCommittedAsync(3);
        await warehouse.StopAsync();

        Assert.Equal([1, 2, 2], warehouse.Ears.Orders.Order());
        Assert.Equal("/plain", (string?)(await Plain.TakeJsonAsync(tap))["source"]);
        Assert.Equal("warehouse", (string?)(await Plain.TakeJsonAsync(tap))["source"]);
        await Plain.AssertEmptyAsync(tap);
    }

    [Fact]
    public async Task Stop_WhileObserving_FinishesThatMessageAndLeavesTheRest()
    {
        var first = await StartWarehouseAsync();
        var gate = NewGate();
        first.Ears.OnEvent = _ => gate.Task;
        await Plain.PublishAsync(Order(1), Order(2), Order(3));
        await first.Ears.UntilAsync(ears => !ears.Calls.IsEmpty);

        var stop = first.StopAsync();
        gate.SetResult();
        await stop.WithDeadline();

        var second = await StartWarehouseAsync();
        await second.Ears.UntilCommittedAsync(2);
        Assert.Equal([1], first.Ears.Orders);
        Assert.Equal([2, 3], second.Ears.Orders);
    }

    [Fact]
    public async Task Stop_TimeoutPasses_CancelsTheObserverAndKeepsItsMessage()
    {
        var first = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1));
        first.Ears.OnEvent = heard => NewGate().Task.WaitAsync(heard.Token);
        await Plain.PublishAsync(Order(1));
        await first.Ears.UntilAsync(ears => !ears.Calls.IsEmpty);

        await first.DisposeAsync();

        Assert.True(first.Ears.Calls.Single().Token.IsCancellationRequested);
        await (await StartWarehouseAsync()).Ears.UntilCommittedAsync(1);
        await Plain.AssertEmptyAsync(DeadQueue);
    }

    [Fact]
    public async Task Receive_QueueWasDeleted_DeclaresItAgain()
    {
        var warehouse = await StartWarehouseAsync();

        await Plain.Channel.QueueDeleteAsync(Queue);
        await Deadline.UntilAsync(() => Task.FromResult(warehouse.Logs.Entries.Count(entry => entry.EventId.Id == 200 && entry.Message.Contains(Queue)) == 2));
        await Plain.PublishAsync(Order(1));

        await warehouse.Ears.UntilCommittedAsync(1);
    }
}
