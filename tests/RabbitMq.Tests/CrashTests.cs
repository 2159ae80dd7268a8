using static Phased.Tests.RabbitMq.PlainClient;

namespace Phased.Tests.RabbitMq;

public sealed class CrashTests : BrokerTest
{
    [Theory]
    [InlineData("die before the commit")]
    [InlineData("die after the commit")]
    public async Task Receive_KilledBeforeItAcknowledges_AnotherInstanceGetsTheMessage(string when)
    {
        var worker = StartWorker();
        Assert.True(await worker.PrintsAsync("started"));

        await Plain.PublishAsync(Order(1, when), Order(2));
        await worker.ExitAsync();

        var next = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1));
        await next.Ears.UntilCommittedAsync(2);
        Assert.Equal([1, 2], next.Ears.Orders);
    }

    [Fact]
    public async Task Receive_KilledBetweenCommitAndAcknowledgement_WithAnOutboxHasOneEffect()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite));
        var persistence = database.As<OutboxDb>();
        var worker = Own(new WorkerProcess(Uri.OriginalString, Exchange, database.ConnectionString));
        Assert.True(await worker.PrintsAsync("started"));

        await Plain.PublishAsync(Order(1, "die after the commit"), Order(2));
        Assert.True(await worker.PrintsAsync("committed 1"));
        await worker.ExitAsync();

        var next = await StartWarehouseAsync(more: persistence);
        await next.Ears.UntilCommittedAsync(1);
        Assert.Contains("order-1", (await next.Logs.WaitForAsync(entry => entry.EventId.Id == 208)).Message);
        Assert.Equal([2], next.Ears.Orders);
    }

    [Fact]
    public async Task Receive_KeepsKillingItsProcess_GoesAsideWithoutItsNeighbours()
    {
        await (await StartWarehouseAsync()).StopAsync();
        await Plain.PublishAsync(Order(1, "die before the commit"), Order(2), Order(3));

        var output = "";
        for (var deaths = 0; deaths < 5; deaths++)
        {
            output += await StartWorker().ExitAsync();
        }

        var next = await StartWarehouseAsync();

        var dead = await Plain.TakeAsync(DeadQueue);
        await next.Ears.UntilAsync(ears => Enumerable.Range(2, 2).All(number => output.Contains($"committed {number}") || ears.Orders.Contains(number)));
        Assert.Contains("die before the commit", System.Text.Encoding.UTF8.GetString(dead.Body.Span));
        Assert.Contains("delivered 5 times", dead.Header("phased-error"));
        await Plain.AssertEmptyAsync(DeadQueue);
    }

    private WorkerProcess StartWorker() => Own(new WorkerProcess(Uri.OriginalString, Exchange));
}
