using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class CrashTests : BrokerTest
{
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
        await next.Ears.UntilAsync(
            ears => Enumerable.Range(2, 2).All(number => output.Contains($"committed {number}") || ears.Orders.Contains(number)));
        Assert.Contains("die before the commit", System.Text.Encoding.UTF8.GetString(dead.Body.Span));
        Assert.Contains("delivered 5 times", dead.Header("phased-error"));
        await Plain.AssertEmptyAsync(DeadQueue);
    }

    private WorkerProcess StartWorker() => Own(new WorkerProcess("rabbitmq", Uri.OriginalString, Exchange, "warehouse"));
}
