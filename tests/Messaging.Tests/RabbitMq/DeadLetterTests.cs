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
            Assert.Equal(reason, dead.Header("phased-reason"));
            Assert.Equal("order.placed", dead.Header("phased-routing-key"));
        }

        await Plain.PublishAsync("order.placed", Nested(64));
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal(new OrderPlaced(64), Assert.Single(warehouse.Ears.Calls).Event);
    }

    [Fact]
    public async Task Receive_AlwaysFails_GoesAsideAfterMaxAttemptsAndCanBeSentBack()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(s => s.MaxAttempts = 3));
        warehouse.Ears.OnEvent = _ => throw new InvalidOperationException("Out of stock.");

        await Plain.PublishAsync(Order(1));

        var dead = await Plain.TakeAsync(DeadQueue);
        Assert.Equal("failed", dead.Header("phased-reason"));
        Assert.Equal("Out of stock.", dead.Header("phased-error"));
        Assert.Equal("3", dead.Header("phased-attempts"));
        Assert.Equal(3, warehouse.Ears.RolledBack.Count);
        warehouse.Ears.OnEvent = _ => Task.CompletedTask;
        await Plain.Channel.BasicPublishAsync("", Queue, mandatory: true, new BasicProperties(dead.BasicProperties), dead.Body);
        await warehouse.Ears.UntilCommittedAsync(1);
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
        Assert.Null(dead.BasicProperties.Expiration);
        Assert.True(dead.BasicProperties.Persistent);
        Assert.Equal("kept", dead.Header("own"));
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

    [Fact]
    public async Task Receive_HeadersLeaveNoRoomForTheCause_IsMovedByTheBrokerOnceAndStaysWhenItFailsAgain()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1));
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 1 } ? throw new FormatException(new('x', 4_000)) : Task.CompletedTask;
        var headers = new Dictionary<string, object?> { ["padding"] = new string('x', 128_000) };

        await Plain.PublishAsync("order.placed", Encoding.UTF8.GetBytes(Order(1).ToJsonString()), new() { Headers = headers });
        await Plain.PublishAsync(Order(2));

        await warehouse.Ears.UntilCommittedAsync(1);
        await warehouse.UntilDeadAsync(1);
        Assert.Single(warehouse.Ears.RolledBack);
        await warehouse.Broker.SendBackAsync(1, batch => Assert.Equal(1, batch.FailedAgain), default);
        await warehouse.UntilDeadAsync(1);
        Assert.Contains("refused a copy", Assert.Single(await warehouse.Broker.ListDeadLettersAsync(1, default)).Cause.Error);
    }

    [Fact]
    public async Task SendBack_PlainJsonThatTheBrokerMovedItself_IsObserved()
    {
        static void PlainJson(RabbitMqOptions o) => o.Subscribe<OrderPlaced>().Format = MessageFormat.PlainJson;
        await (await StartWarehouseAsync(PlainJson)).StopAsync();
        await Plain.SendAsync(Exchange, "order.placed", """{"Number":7}""");
        await Deadline.UntilAsync(async () =>
        {
            await using var dying = await ConnectAsync(Uri, Exchange);
            await dying.Channel.BasicGetAsync(Queue, autoAck: false);
            return await Plain.Channel.MessageCountAsync(DeadQueue) == 1;
        });
        var warehouse = await StartWarehouseAsync(PlainJson);

        var letter = Assert.Single(await warehouse.Broker.ListDeadLettersAsync(1, default));
        await warehouse.UntilDeadAsync(1);
        await warehouse.Broker.SendBackAsync(1, _ => { }, default);

        Assert.Equal("order.placed", letter.Message.Type);
        Assert.Equal(Exchange, letter.Message.Destination);
        Assert.Contains("too many deliveries", letter.Cause.Error);
        Assert.Equal([7], warehouse.Ears.Orders);
        await warehouse.UntilDeadAsync(0);
    }

    [Fact]
    public async Task Discard_ManyBatches_LeavesNone()
    {
        var warehouse = await StartWarehouseAsync();
        await Task.WhenAll(Enumerable.Range(0, 1_000).Select(_ => Plain.SendAsync("", DeadQueue, "{}")));

        await warehouse.Broker.DiscardAsync(long.MaxValue, _ => { }, default);

        // A queue answers a fetch only after all that it was told before.
        await Plain.AssertEmptyAsync(DeadQueue);
    }

    /// <summary>An order whose data has this many levels, itself included.</summary>
    private static byte[] Nested(int levels) =>
        Encoding.UTF8.GetBytes(
            Order(levels).ToJsonString().Replace("\"note\":null", $"\"more\":{new string('[', levels - 1)}{new string(']', levels - 1)}"));
}
