using System.Text;
using System.Text.Json.Nodes;
using RabbitMQ.Client;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class DeadLetterTests : BrokerTest
{
    [Fact]
    public async Task Receive_BadMessages_EachGoesAsideWithItsCause()
    {
        var warehouse = await StartWarehouseAsync();
        static byte[] Bytes(JsonObject message) => Encoding.UTF8.GetBytes(message.ToJsonString());
        (byte[] Body, string Reason, string Cause)[] cases =
        [
            ([], "malformed", "JSON"),
            ([0xFF, 0xFE, 0x00], "malformed", "invalid"),
            ("[]"u8.ToArray(), "malformed", "Array"),
            (Bytes(Order(1).Without("id")), "malformed", "id"),
            (Bytes(Order(1).With("id", "")), "malformed", "id"),
            (Bytes(Order(1).With("id", 1)), "malformed", "id"),
            (Bytes(Order(1).Without("source")), "malformed", "source"),
            (Bytes(Order(1).Without("type")), "malformed", "type"),
            (Bytes(Order(1).Without("specversion")), "malformed", "CloudEvent"),
            (Bytes(Order(1).With("specversion", "0.3")), "malformed", "0.3"),
            (Bytes(Order(1).With("data_base64", "e30=")), "malformed", "both"),
            (Bytes(Order(1).With("data", null)), "malformed", "no data"),
            (Bytes(Order(1).With("data", "<order/>").With("datacontenttype", "text/xml")), "malformed", "must be JSON"),
            (Bytes(Order(1).With("data", new JsonObject { ["number"] = "one" })), "malformed", "$.number"),
            (Bytes(Order(1).With("phasedcarried", "tenant=acme")), "malformed", "phasedcarried"),
            (Nested(65), "malformed", "EventOptions.MaxPayloadDepth is 64"),
            (Bytes(Order(1).With("type", "payment.taken")), "unknown", "'payment.taken'"),
            (Bytes(Order(1).With("type", typeof(OrderPlaced).AssemblyQualifiedName)), "unknown", "is unknown"),
            (Bytes(Order(1).With("type", new string('x', 200_000))), "unknown", "xxx..."),
        ];

        foreach (var (body, reason, cause) in cases)
        {
            await Plain.PublishAsync("order.placed", body);
            var dead = await Plain.TakeAsync(DeadQueue);
            Assert.Equal(body, dead.Body.ToArray());
            Assert.Contains(cause, dead.Header("phased-error"));
            Assert.Equal((reason, "order.placed"), (dead.Header("phased-reason"), dead.Header("phased-routing-key")));
        }

        await Plain.PublishAsync("order.placed", Nested(64));
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(new OrderPlaced(64), Assert.Single(warehouse.Ears.Calls).Event);
    }

    [Theory]
    [InlineData(16)]
    [InlineData(64)] // The most that the client takes by default.
    public async Task Receive_Oversized_GoesAsideAndBlocksNobody(int mebibytes)
    {
        var warehouse = await StartWarehouseAsync();

        await Plain.PublishAsync("order.placed", new byte[(mebibytes << 20) + 1]);
        await Plain.PublishAsync(Order(1));

        await warehouse.Ears.UntilCommittedAsync(1);
        var report = await warehouse.Logs.WaitForAsync(entry => entry.EventId.Id == 206);
        Assert.Contains("as oversized", report.Message);
        Assert.Contains("EventOptions.MaxPayloadBytes is 16777216", report.Message);
        Assert.Equal(1u, await Plain.Channel.MessageCountAsync(DeadQueue));
    }

    [Fact]
    public async Task Receive_AlwaysFails_GoesAsideAfterMaxAttemptsAndCanBeSentBack()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(s => s.MaxAttempts = 3));
        warehouse.Ears.OnEvent = _ => throw new InvalidOperationException("Out of stock.");

        await Plain.PublishAsync(Order(1));

        var dead = await Plain.TakeAsync(DeadQueue);
        Assert.Equal(("failed", "Out of stock.", "3"), (dead.Header("phased-reason"), dead.Header("phased-error"), dead.Header("phased-attempts")));
        Assert.Equal(3, warehouse.Ears.RolledBack.Count);
        warehouse.Ears.OnEvent = _ => Task.CompletedTask;
        await Plain.Channel.BasicPublishAsync("", Queue, mandatory: true, new BasicProperties(dead.BasicProperties), dead.Body);
        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Fact]
    public async Task Receive_MoreFailingMessagesThanThePrefetch_BlocksNobodyAndLosesNone()
    {
        var first = await StartWarehouseAsync(o =>
        {
            (o.Prefetch, o.FirstRetryDelay) = (9, TimeSpan.FromMinutes(1));
            o.Subscribe<OrderPlaced>();
        });
        first.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: < 100 } ? throw new TimeoutException() : Task.CompletedTask;

        await Plain.PublishAsync(Enumerable.Range(0, 101).Select(number => Order(number)));

        await first.Ears.UntilCommittedAsync(1);
        Assert.Equal(101, first.Ears.Calls.Count);
        await first.StopAsync();
        var second = await StartWarehouseAsync();
        await second.Ears.UntilCommittedAsync(100);
        Assert.Equal(Enumerable.Range(0, 100), second.Ears.Orders);
    }

    [Fact]
    public async Task Receive_ManyThatAlwaysFail_AllGoAsideOnce()
    {
        var warehouse = await StartWarehouseAsync(o =>
        {
            (o.Prefetch, o.FirstRetryDelay) = (4, TimeSpan.FromMilliseconds(200));
            o.Subscribe<OrderPlaced>(maxAttempts: 2);
        });
        warehouse.Ears.OnEvent = _ => throw new TimeoutException();

        await Plain.PublishAsync(Enumerable.Range(0, 50).Select(number => Order(number)));
        await Deadline.UntilAsync(() => Task.FromResult(warehouse.Logs.Entries.Count(entry => entry.EventId.Id == 206) == 50));
        await warehouse.StopAsync();

        Assert.Equal(100, warehouse.Ears.Calls.Count);
        Assert.Equal(50u, await Plain.Channel.MessageCountAsync(DeadQueue));
        await Plain.AssertEmptyAsync(Queue);
    }

    [Fact]
    public async Task Receive_BadMessageWithExpiryAndCopies_StaysInTheDeadLetterQueueAlone()
    {
        await StartWarehouseAsync();
        var bystander = await Plain.TapAsync("nothing");
        var headers = new Dictionary<string, object?> { ["CC"] = new List<object> { bystander }, ["own"] = "kept" };

        await Plain.PublishAsync("order.placed", [1], new BasicProperties { Expiration = "600000", Headers = headers });

        var dead = await Plain.TakeAsync(DeadQueue);
        Assert.Equal((null, true, "kept"), (dead.BasicProperties.Expiration, dead.BasicProperties.Persistent, dead.Header("own")));
        await Plain.AssertEmptyAsync(bystander);
    }

    [Fact]
    public async Task Receive_DeadLetterQueueWasDeleted_DeclaresItAgain()
    {
        var warehouse = await StartWarehouseAsync();
        await Plain.Channel.QueueDeleteAsync(DeadQueue);

        await Plain.PublishAsync("order.placed", [1]);

        await warehouse.Logs.WaitForAsync(entry => entry.EventId.Id == 206);
        Assert.Equal([1], (await Plain.TakeAsync(DeadQueue)).Body.ToArray());
    }

    /// <summary>An order whose data has this many levels, itself included.</summary>
    private static byte[] Nested(int levels) =>
        Encoding.UTF8.GetBytes(Order(levels).ToJsonString().Replace("\"note\":null", $"\"more\":{new string('[', levels - 1)}{new string(']', levels - 1)}"));
}
