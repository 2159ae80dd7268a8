using System.Text;
using System.Text.Json;
using CloudNative.CloudEvents;
using CloudNative.CloudEvents.Kafka;
using CloudNative.CloudEvents.SystemTextJson;

namespace Phased.Tests.Services.Kafka;

/// <summary>Programs that have only Confluent.Kafka, or the CloudEvents SDK beside it.</summary>
public sealed class NeighbourTests : KafkaTest<AnyKafka>
{
    private static readonly JsonEventFormatter Formatter = new();

    [Fact]
    public async Task Publish_PlainJson_IsTheEventAloneOnThePartitionThatJavaPicksForItsKey()
    {
        var shop = await StartShopAsync(o => o.Publish<ParcelPacked>(p => p.Format = MessageFormat.PlainJson));

        await shop.FireAsync([new ParcelPacked("kafka", 7), .. Enumerable.Range(0, 10).Select(number => new ParcelPacked("", number))]);
        await shop.StopAsync();

        var records = (await ReadAllAsync(Broker.Place)).ToLookup(record => record.Message.Key);
        var record = Assert.Single(records["kafka"]);
        Assert.Equal("""{"OrderKey":"kafka","Number":7}""", Encoding.UTF8.GetString(record.Message.Value!));
        Assert.Equal("parcel.packed", HeaderOf(record.Message, "type"));
        Assert.Equal("application/json", HeaderOf(record.Message, "content-type"));
        Assert.Equal(shop.Ears.Calls.First().Metadata.Id.ToString(), HeaderOf(record.Message, "message-id"));

        // Java's murmur2 gives 0xd067cf64 and 0x106e08d9 for these keys, and there are four partitions.
        Assert.Equal(0, record.Partition.Value);
        Assert.Equal(Enumerable.Repeat(1, 10), records[""].Select(empty => empty.Partition.Value));
    }

    [Fact]
    public async Task Receive_PlainJsonWithoutHeaders_ObservesEachCopyButNoRedelivery()
    {
        var database = await CreateDatabaseAsync();
        Task<Service> JoinAsync() => StartWarehouseAsync(
            o => o.Subscribe<OrderPlaced>(PlainOnItsOwn), database.As<OutboxDb>() + With(o => o.FirstRetryDelay = TimeSpan.FromMinutes(1)));
        var first = await JoinAsync();
        first.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 1 } ? throw new FormatException() : Task.CompletedTask;
        await ProduceAsync(Broker.OtherPlace, Record("""{"number":1}"""), Record("""{"NUMBER":2}"""), Record("""{"NUMBER":2}"""));
        await first.Ears.UntilCommittedAsync(2);

        await first.StopAsync();
        var second = await JoinAsync();

        await second.UntilLoggedAsync(208, times: 2);
        await second.Ears.UntilCommittedAsync(1);
        Assert.Equal([2, 2], first.Ears.Orders);
        Assert.Equal([1], second.Ears.Orders);
    }

    [Fact]
    public async Task Receive_TombstoneAndOddHeaders_AreKeptAsTheyCameAndBlockNobody()
    {
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(PlainOnItsOwn));
        var tombstone = Record(body: null, ("nothing", null), ("twice", "1"), ("twice", "2"));
        tombstone.Key = "42";
        tombstone.Headers.Add("bytes", [0xff, 0xfe]);

        await ProduceAsync(Broker.OtherPlace, tombstone, Record("""{"number":1}""", ("type", null), ("message-id", "")));

        await warehouse.UntilLoggedAsync(206);
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Equal([1], warehouse.Ears.Orders);
        var letter = Assert.Single(await ReadAllAsync($"{Broker.Place}.warehouse.dead")).Message;
        Assert.Equal("42", letter.Key);
        Assert.Null(letter.Value);
        Assert.Equal(tombstone.Headers.Select(header => header.Key), letter.Headers.Take(4).Select(header => header.Key));
        Assert.Equal(tombstone.Headers.Select(header => header.GetValueBytes()), letter.Headers.Take(4).Select(header => header.GetValueBytes()));
        Assert.Equal("malformed", HeaderOf(letter, "phased-reason"));
        Assert.Equal(Broker.OtherPlace, HeaderOf(letter, "phased-topic"));
        Assert.StartsWith($"{Broker.OtherPlace}/0/0/", HeaderOf(letter, "message-id"));
    }

    [Theory]
    [InlineData(ContentMode.Binary)]
    [InlineData(ContentMode.Structured)]
    public async Task CloudEvents_InEitherMode_CrossToAndFromTheSdk(ContentMode mode)
    {
        var shop = await StartShopAsync(o =>
        {
            o.Publish<OrderPlaced>(p => p.Format = mode == ContentMode.Binary ? MessageFormat.CloudEventsBinary : MessageFormat.CloudEvents);
            o.Subscribe<PaymentTaken>();
        });
        var payment = new CloudEvent
        {
            Id = Guid.NewGuid().ToString(),
            Source = new Uri("urn:billing"),
            Type = "payment.taken",
            DataContentType = "application/json",
            Data = new { number = 8 },
        };

        await ProduceAsync(Broker.Place, payment.ToKafkaMessage(mode, Formatter)!);
        await shop.Ears.UntilCommittedAsync(1);
        await shop.FireAsync(new OrderPlaced(7, "Zoë"));
        await shop.StopAsync();

        Assert.Equal(new PaymentTaken(8), shop.Ears.Calls.First().Event);
        Assert.Equal(payment.Id, shop.Ears.Calls.First().Metadata.Id.ToString());
        var events = (await ReadAllAsync(Broker.Place)).Select(record => record.Message!.ToCloudEvent(Formatter));
        var order = Assert.Single(events, read => read.Type == "order.placed");
        Assert.Equal(shop.Ears.Calls.Last().Metadata.Id.ToString(), order.Id);
        Assert.Equal("shop", order.Source!.ToString());
        Assert.Equal(new OrderPlaced(7, "Zoë"), ((JsonElement)order.Data!).Deserialize<OrderPlaced>(JsonSerializerOptions.Web));
    }

    private void PlainOnItsOwn(SubscriptionOptions subscription) => (subscription.Topic, subscription.Format) = (Broker.OtherPlace, MessageFormat.PlainJson);
}
