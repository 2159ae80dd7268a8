using System.Text;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class FormatTests : BrokerTest
{
    [Fact]
    public async Task Publish_ServiceNameIsNoUri_EscapesTheSource()
    {
        var tap = await Plain.TapAsync();
        var shop = await Build("café: 100%", o => o.Publish<DayClosed>()).StartAsync();

        await shop.FireAsync(new DayClosed());

        Assert.Equal("caf%C3%A9%3A%20100%25", (string?)(await Plain.TakeJsonAsync(tap))["source"]);
    }

    [Fact]
    public async Task Receive_EveryFormThatTheSpecificationAllows_IsObserved()
    {
        var warehouse = await StartWarehouseAsync();
        JsonObject[] messages =
        [
            Order(0),
            Order(1).With("data", new JsonObject { ["NUMBER"] = "1", ["added"] = true }),
            Order(2).With("subject", "s").With("time", "2018-04-05T17:31:00+02:00").With("dataschema", "urn:schema:order"),
            Order(3).With("subject", null).With("time", null).With("datacontenttype", null),
            Order(4).With("extension1", "text").With("extension2", 5).With("extension3", true),
            Order(5).With("datacontenttype", "application/vnd.order+json; charset=utf-8"),
            Order(6).Without("data").With("datacontenttype", "application/json").With("data_base64", Convert.ToBase64String("""{"number":6}"""u8)),
            Order(7).With("source", "urn:uuid:6e8bc430-9c3a-11d9-9669-0800200c9a66").With("id", new string('é', 2000)),
            Order(8).With("traceparent", "not a trace"),
            Order(9).With("type", "order.created"),
            Order(10).With("datacontenttype", "Application/JSON"),
            Order(11).With("time", "2018-04-05t17:31:00z"),
            Order(12).With("time", "2016-12-31T23:59:60Z"),
            Order(13).With("source", "a:b"),
            Order(14).With("correlationId", "x").With("sequence", long.MaxValue),
        ];

        await Plain.PublishAsync(messages);
        await Plain.PublishAsync(
            "order.placed", Encoding.Unicode.GetBytes(Order(15).ToJsonString()), new() { ContentType = "application/cloudevents+json; charset=utf-16" });
        await Plain.PublishAsync("order.placed", Encoding.UTF8.GetBytes(Order(16).ToJsonString()), new() { ContentType = "application/json" });

        await warehouse.Ears.UntilAsync(ears => ears.Orders.Contains(16));
        Assert.Empty(warehouse.Logs.Problems);
        Assert.Equal(Enumerable.Range(0, 17), warehouse.Ears.Orders);
    }

    [Fact]
    public async Task Publish_InAnObserverOfAMessage_NamesThatMessageAsItsCause()
    {
        var tap = await Plain.TapAsync("payment.taken");
        var warehouse = await StartWarehouseAsync(o =>
        {
            o.Subscribe<OrderPlaced>();
            o.Publish<PaymentTaken>();
        });
        warehouse.Ears.OnEvent = async heard =>
        {
            if (heard.Event is OrderPlaced order)
            {
                await heard.Services.GetRequiredService<IEvent<PaymentTaken>>().FireAsync(new PaymentTaken(order.Number));
            }
        };
        var id = Guid.NewGuid().ToString();

        await Plain.PublishAsync(Order(1).With("id", id).With("causationid", Guid.NewGuid().ToString()));
        var caused = await Plain.TakeJsonAsync(tap);
        await warehouse.FireAsync(new PaymentTaken(2));

        Assert.Equal(id, (string?)caused["causationid"]);
        Assert.False((await Plain.TakeJsonAsync(tap)).ContainsKey("causationid"));
    }

    [Fact]
    public async Task Receive_CauseThatIsNoUuid_IsObserved()
    {
        var warehouse = await StartWarehouseAsync();

        await Plain.PublishAsync(Order(1).With("causationid", "order-0"), Order(2).With("causationid", 7), Order(3).With("causationid", null));

        await warehouse.Ears.UntilCommittedAsync(3);
        Assert.Empty(warehouse.Logs.Problems);
    }

    [Fact]
    public async Task Receive_NoData_BuildsAnEventWithoutMembers()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<DayClosed>());

        await Plain.PublishAsync(Order(1).With("type", "day.closed").Without("data"));

        await warehouse.Ears.UntilAsync(ears => ears.Committed.Contains(new DayClosed()));
    }

    [Fact]
    public async Task Receive_IdThatIsNoUuid_GivesEachDeliveryTheSameEventId()
    {
        var warehouse = await StartWarehouseAsync();

        await Plain.PublishAsync(Order(1), Order(1), Order(1).With("source", "/other"));

        await warehouse.Ears.UntilCommittedAsync(3);
        var ids = warehouse.Ears.Calls.Select(heard => heard.Metadata.Id).ToArray();
        Assert.Equal(ids[0], ids[1]);
        Assert.NotEqual(ids[0], ids[2]);
    }

    [Fact]
    public async Task Receive_IdThatIsTheNilUuid_GetsAnEventIdThatAnOutboxCanStore()
    {
        var warehouse = await StartWarehouseAsync();

        await Plain.PublishAsync(Order(1).With("id", $"{Guid.Empty}"));

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.NotEqual(Guid.Empty, warehouse.Ears.Calls.Single().Metadata.Id);
    }

    [Fact]
    public async Task Publish_TextThatIsNotAscii_CountsAsItsUtf8()
    {
        var warehouse = await StartWarehouseAsync();
        var shop = await StartShopAsync(more: events => events.Services.Configure<EventOptions>(o => o.MaxPayloadBytes = 3_000));
        var order = new OrderPlaced(1, $"\"<{new string('é', 1_000)}\n");

        await shop.FireAsync(order);

        await warehouse.Ears.UntilAsync(ears => !ears.Committed.IsEmpty || !shop.Ears.Failures.IsEmpty);
        Assert.Equal(order, Assert.Single(warehouse.Ears.Committed));
    }

    [Fact]
    public async Task Publish_JsonOptions_ShapeTheDataOnly()
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(o =>
        {
            o.Publish<PaymentTaken>();
            o.JsonOptions.NumberHandling = JsonNumberHandling.WriteAsString;
            o.JsonOptions.PropertyNamingPolicy = System.Text.Json.JsonNamingPolicy.SnakeCaseUpper;
        });

        await shop.FireAsync(new PaymentTaken(1));

        Assert.Equal("""{"NUMBER":"1"}""", (await Plain.TakeJsonAsync(tap))["data"]!.ToJsonString());
    }
}
