using System.Text;
using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>Beside a program that has only RabbitMQ.Client, and an exchange of its own.</summary>
public sealed class PlainJsonTests : BrokerTest
{
    [Fact]
    public async Task Publish_ToADirectExchangeThatExists_WritesTheMembersAsDeclared()
    {
        await Plain.Channel.ExchangeDeclareAsync(Other, ExchangeType.Direct);
        var tap = await Plain.TapAsync(Other, "order.placed");
        var shop = await StartShopAsync(o => o.Publish<OrderPlaced>(Theirs));

        await shop.FireAsync(new OrderPlaced(7, "gift"));

        var message = await Plain.TakeAsync(tap);
        Assert.Equal("""{"Number":7,"Note":"gift"}""", Encoding.UTF8.GetString(message.Body.Span));
        Assert.Equal("application/json", message.BasicProperties.ContentType);
        Assert.Equal($"{shop.Ears.Calls.Single().Metadata.Id}", message.BasicProperties.MessageId);
        Assert.Empty(shop.Logs.Problems);
    }

    [Fact]
    public async Task Receive_FromADirectExchangeThatExists_ReadsAnyCaseAndTellsDuplicatesByIdAlone()
    {
        await Plain.Channel.ExchangeDeclareAsync(Other, ExchangeType.Direct);
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite));
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(Theirs), database.As<OutboxDb>());
        (string Json, string? Id)[] sent =
        [
            ("""{"Number":1}""", "a"),
            ("""{"Number":-1}""", "a"),
            ("""{"number":2}""", "b"),
            ("""{"number":2}""", "c"),
            ("""{"NUMBER":3}""", null),
            ("""{"NUMBER":3}""", null),
            ("""{"Number":4,"Added":true}""", ""),
        ];

        foreach (var (json, id) in sent)
        {
            await Plain.SendAsync(Other, "order.placed", json, id);
        }

        await warehouse.Ears.UntilCommittedAsync(6);
        Assert.Equal([1, 2, 2, 3, 3, 4], warehouse.Ears.Orders.Order());
        Assert.Empty(warehouse.Logs.Problems);
    }

    [Fact]
    public async Task Cross_AFanoutExchangeWithNoRoutingKey_WorksBothWays()
    {
        await Plain.Channel.ExchangeDeclareAsync(Other, ExchangeType.Fanout, durable: true);
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(Theirs));
        await Plain.SendAsync(Other, "", """{"Number":1}""");
        var tap = await Plain.TapAsync(Other, "");

        await (await StartShopAsync(o => o.Publish<OrderPlaced>(Theirs))).FireAsync(new OrderPlaced(2));

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal([1, 2], warehouse.Ears.Orders);
        Assert.Equal(2, (int)(await Plain.TakeJsonAsync(tap))["Number"]!);
    }

    [Fact]
    public async Task Receive_JsonThatHasNoneOfTheMembers_IsADeadLetter()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(Theirs));
        string[] strangers = ["""{"order_no":7}""", """{"_number":7,"note":""}""", "{}", "null", "", "7", "[]", PlainClient.Order(7).ToJsonString()];

        foreach (var json in strangers)
        {
            await Plain.SendAsync(Other, "order.placed", json);
        }

        await warehouse.Ears.UntilAsync(ears => ears.Calls.Count + warehouse.Logs.Problems.Count == strangers.Length);
        Assert.Empty(warehouse.Ears.Calls);
        var letters = await warehouse.Broker.ListDeadLettersAsync(10, default);
        Assert.Equal(strangers.Select(_ => "malformed"), letters.Select(letter => letter.Cause.Reason));
        Assert.Contains(letters, letter => letter.Cause.Error.Contains("such as 'order_no'"));
    }

    [Fact]
    public async Task Receive_ATypeWithAnUpcast_IsJudgedAfterIt()
    {
        var warehouse = await StartWarehouseAsync(
            o => o.Subscribe<OrderPlaced>(Theirs),
            events => events.Services.Configure<EventOptions>(o => o.Upcast<OrderPlaced>(json =>
            {
                if (json.Remove("no", out var number))
                {
                    json["number"] = number;
                }
            })));

        await Plain.SendAsync(Other, "order.placed", """{"sku":"a"}""");
        await Plain.SendAsync(Other, "order.placed", """{"no":7}""");

        await warehouse.UntilDeadAsync(1);
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal([7], warehouse.Ears.Orders);
    }

    [Fact]
    public async Task Receive_NoRoutingKeyButATypeProperty_GoesByThat()
    {
        await Plain.Channel.ExchangeDeclareAsync(Other, ExchangeType.Fanout);
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(Theirs));

        await SendAsync("", new() { Type = "order.cancelled" }, """{"Number":1}""");
        await SendAsync("", new() { Type = "order.placed" }, """{"Number":2}""");

        await warehouse.UntilDeadAsync(1);
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal([2], warehouse.Ears.Orders);
    }

    [Fact]
    public async Task Receive_AnAnswerWithTheHeadersOfACloudEvent_IsStillPlain()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(Theirs));
        var copied = new Dictionary<string, object?>
        {
            ["cloudEvents_specversion"] = "1.0",
            ["cloudEvents_id"] = "1",
            ["cloudEvents_source"] = "billing",
            ["cloudEvents_type"] = "payment.taken",
        };

        await SendAsync("order.placed", new() { Headers = copied }, """{"Number":1}""");

        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal([1], warehouse.Ears.Orders);
    }

    private async Task SendAsync(string routingKey, BasicProperties properties, string json) =>
        await Plain.Channel.BasicPublishAsync(Other, routingKey, mandatory: true, properties, Encoding.UTF8.GetBytes(json));

    private void Theirs(RouteOptions route) => (route.Exchange, route.Format) = (Other, MessageFormat.PlainJson);
}
