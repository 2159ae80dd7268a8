using System.Text.Json;
using NATS.Client.Core;

namespace Phased.Tests.Services.Nats;

/// <summary>A program that has only NATS.Net.</summary>
public sealed class NatsNeighbourTests : NatsTest<SharedNats>
{
    [Fact]
    public async Task PlainJson_FromANeighbour_IsReadByItsSubjectAndKeepsItsId()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(s => s.Format = MessageFormat.PlainJson));
        var id = Guid.NewGuid();

        await JetStream.PublishAsync(OrderSubject, """{"number":1,"NOTE":"gift"}""", opts: new() { MsgId = id.ToString() });
        await Client.PublishAsync($"{Broker.Place}.order.created", """{"Number":2}""");
        await Client.PublishAsync($"{Broker.Place}.order.created", """{"Number":2}""");

        await warehouse.Ears.UntilCommittedAsync(3);
        Assert.Equal([new OrderPlaced(1, "gift"), new OrderPlaced(2), new OrderPlaced(2)], warehouse.Ears.Committed);
        Assert.Equal(id, warehouse.Ears.Calls.First().Metadata.Id);
        Assert.Distinct(warehouse.Ears.Calls.Select(heard => heard.Metadata.Id));
    }

    [Fact]
    public async Task PlainJson_ToANeighbour_IsTheEventAlone()
    {
        var message = await SendToNeighbourAsync(MessageFormat.PlainJson);

        Assert.Equal("""{"Number":7,"Note":"gift"}""", message.Data);
        Assert.Equal("application/json", message.Headers!["Content-Type"]);
    }

    [Fact]
    public async Task CloudEventsBinary_FromANeighbour_IsReadAndItsDuplicateSkipped()
    {
        var warehouse = await StartWarehouseAsync(more: (await CreateDatabaseAsync()).As<OutboxDb>());
        NatsHeaders Attributes() => new()
        {
            ["ce-specversion"] = "1.0",
            ["ce-id"] = "order%207",
            ["CE-Source"] = "/caf%C3%A9",
            ["ce-type"] = "order.placed",
            ["ce-datacontenttype"] = "application/json",
            ["ce-phasedcarried"] = "{%22tenant%22:%22Zo%C3%AB%22}",
        };

        await JetStream.PublishAsync(OrderSubject, """{"number":7}""", headers: Attributes());
        await JetStream.PublishAsync(OrderSubject, """{"number":7}""", headers: Attributes());

        await warehouse.UntilLoggedAsync(208);
        var heard = Assert.Single(warehouse.Ears.Calls);
        Assert.Equal(new OrderPlaced(7), heard.Event);
        Assert.Equal("Zoë", heard.Tenant);
    }

    [Fact]
    public async Task CloudEventsBinary_ToANeighbour_HasItsAttributesInHeaders()
    {
        var message = await SendToNeighbourAsync(MessageFormat.CloudEventsBinary);

        string[] names = ["ce-specversion", "ce-source", "ce-type", "ce-datacontenttype"];
        Assert.Equal(["1.0", "shop", "order.placed", "application/json"], names.Select(name => message.Headers![name].ToString()));
        Assert.NotEqual(Guid.Empty, Guid.Parse(message.Headers!["ce-id"].ToString()));
        Assert.Equal(7, JsonElement.Parse(message.Data!).GetProperty("number").GetInt32());
    }

    [Fact]
    public async Task Receive_EmptyMessage_BecomesADeadLetter()
    {
        var warehouse = await StartWarehouseAsync();

        await Client.PublishAsync(OrderSubject);

        await warehouse.UntilLoggedAsync(206);
        Assert.Equal("malformed", Assert.Single(await warehouse.Broker.ListDeadLettersAsync(10, default)).Cause.Reason);
    }

    private async Task<NatsMsg<string>> SendToNeighbourAsync(MessageFormat format)
    {
        await using var neighbour = await Client.SubscribeCoreAsync<string>(OrderSubject);
        await Client.PingAsync();
        await (await StartShopAsync(o => o.Publish<OrderPlaced>(p => p.Format = format))).FireAsync(new OrderPlaced(7, "gift"));
        return await neighbour.Msgs.ReadAsync().AsTask().WithDeadline();
    }
}
