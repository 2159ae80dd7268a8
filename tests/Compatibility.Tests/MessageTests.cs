using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Tests.Compatibility;

/// <summary>Today's code reads the messages that a release sent, and sends messages like them.</summary>
public sealed class MessageTests
{
    private readonly Listener _listener = new();

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task Messages_AndARetriedDeadLetter_AreObservedWhole(string version, Store store)
    {
        var fixtures = Releases.FixturesOf(version);
        var messages = MessagesOf(fixtures, store);
        await using var broker = await Broker.ConnectAsync();
        await using var databases = await Databases.CreateAsync(fixtures, store);

        await ReceiveAsync(databases, broker, messages);

        var calls = _listener.CallsOf("Track");
        var parcels = _listener.EventsOf<ParcelSent>("Track");
        Assert.Equal(
            [Samples.PlainParcel, Samples.ParcelWithContext with { Invoice = parcels[1].Invoice }, Samples.RefusedParcel],
            parcels);
        Listener.AssertSampleInvoice(parcels[1].Invoice);
        Listener.AssertSampleContext(calls[1]);
        Assert.Equal(
            new[] { messages.Plain, messages.WithContext, messages.DeadLetter }.Select(message => message.Properties.MessageId),
            calls.Select(call => $"{call.Metadata.Id}"));
    }

#pragma warning disable PHD9001 // MessageBroker is experimental.
    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task DeadLetter_IsListedWithItsCauseAndCanBeSentBack(string version, Store store)
    {
        var fixtures = Releases.FixturesOf(version);
        await using var broker = await Broker.ConnectAsync();
        await using var databases = await Databases.CreateAsync(fixtures, store);
        await using var warehouse = await _listener.StartAsync(databases, broker.AsWarehouse);
        await broker.UntilWarehouseListensAsync();
        await broker.StrandAsync(MessagesOf(fixtures, store).DeadLetter);
        var admin = warehouse.Services.GetRequiredService<Messaging.MessageBroker>();

        var letter = Assert.Single(await admin.ListDeadLettersAsync(1, default));
        await Deadline.UntilAsync(async () => await admin.CountDeadLettersAsync(default) == 1);
        await admin.SendBackAsync(1, batch => Assert.Equal(0, batch.FailedAgain), default);

        Assert.Equal("parcel.sent", letter.Message.Type);
        Assert.Equal("failed", letter.Cause.Reason);
        Assert.Equal(1, letter.Cause.Attempts);
        Assert.Equal([Samples.RefusedParcel], _listener.EventsOf<ParcelSent>("Track"));
    }
#pragma warning restore PHD9001

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task Messages_ThatTheInboxRemembers_AreSkipped(string version, Store store)
    {
        var fixtures = Releases.FixturesOf(version);
        var messages = MessagesOf(fixtures, store);

        // An inbox row belongs to a queue, whose name starts with that of the exchange.
        await using var broker = await Broker.ConnectAsync(messages.Exchange);
        await using var databases = await Databases.CreateAsync(fixtures, store);
        await databases.Shop.RestoreAsync(fixtures, Fixtures.MessagingRows);

        await ReceiveAsync(databases, broker, messages);

        Assert.Equal([Samples.RefusedParcel], _listener.EventsOf<ParcelSent>("Track"));
    }

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task UnsentRow_IsPublishedWhole(string version, Store store)
    {
        var fixtures = Releases.FixturesOf(version);
        await using var broker = await Broker.ConnectAsync();
        await using var databases = await Databases.CreateAsync(fixtures, store);
        await databases.Shop.RestoreAsync(fixtures, Fixtures.MessagingRows);
        var row = Assert.Single(await databases.Shop.QueryAsync("SELECT event_id FROM phased_outbox"));

        await using var shop = await _listener.StartAsync(databases, broker.AsShop);

        // The unsent parcel differs from the one with a context only in its number.
        var expected = MessagesOf(fixtures, store).WithContext;
        var body = JsonNode.Parse(expected.Body)!;
        body["data"]!["number"] = Samples.UnsentParcel.Number;
        var sent = await broker.TakeAsync(broker.Tap);
        AssertAlike(expected with { Body = body.ToJsonString() }, sent);
        Assert.Equal(Guid.Parse($"{row["event_id"]}"), Guid.Parse(sent.Properties.MessageId!));
    }

    [Theory, MemberData(nameof(Releases.OnEachStore), MemberType = typeof(Releases))]
    public async Task NewEvents_AreSentAsTheReleaseSentThem(string version, Store store)
    {
        var fixtures = Releases.FixturesOf(version);
        var messages = MessagesOf(fixtures, store);
        await using var broker = await Broker.ConnectAsync();
        await using var databases = await Databases.CreateAsync(fixtures, store);
        await using var shop = await _listener.StartAsync(databases, broker.AsShop);
        var before = DateTimeOffset.UtcNow.AddMilliseconds(-1);

        await shop.CommitAsync(Samples.PlainParcel);
        await shop.CommitWithContextAsync(Samples.ParcelWithContext);

        var plain = await broker.TakeAsync(broker.Tap);
        AssertAlike(messages.Plain, plain);
        AssertAlike(messages.WithContext, await broker.TakeAsync(broker.Tap));
        Assert.Equal($"{_listener.Calls[0].Metadata.Id}", plain.Properties.MessageId);
        var time = (string)JsonNode.Parse(plain.Body)!["time"]!;
        Assert.InRange(DateTimeOffset.Parse(time, CultureInfo.InvariantCulture), before, DateTimeOffset.UtcNow);
    }

    private static RecordedMessages MessagesOf(Fixtures fixtures, Store store) =>
        JsonSerializer.Deserialize<RecordedMessages>(fixtures.Read($"{store}", Fixtures.Messages))!;

    /// <summary>Two fires of one event differ in their ids, their times and the spans of their trace.</summary>
    private static void AssertAlike(Message recorded, Message sent)
    {
        var actual = JsonNode.Parse(sent.Body)!;
        var expected = JsonNode.Parse(recorded.Body)!;
        Assert.Matches(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$", (string?)actual["time"]);
        expected["time"] = (string?)actual["time"];
        expected["id"] = sent.Properties.MessageId;
        if (expected["traceparent"] is not null)
        {
            Assert.Matches($"^00-{Samples.TraceId}-[0-9a-f]{{16}}-01$", (string?)actual["traceparent"]);
            expected["traceparent"] = (string?)actual["traceparent"];
        }

        Assert.True(JsonNode.DeepEquals(expected, actual), $"Expected: {expected.ToJsonString()}\nActual:   {sent.Body}");
        Assert.Equal(recorded.RoutingKey, sent.RoutingKey);
        Assert.Equal(
            Message.ToJson(new RabbitMQ.Client.BasicProperties(recorded.Properties) { MessageId = sent.Properties.MessageId }),
            Message.ToJson(sent.Properties));
    }

    /// <summary>The parcels share a key, so the last one is observed after the others have been dealt with.</summary>
    private async Task ReceiveAsync(Databases databases, Broker broker, RecordedMessages messages)
    {
        await using var warehouse = await _listener.StartAsync(databases, broker.AsWarehouse);
        await broker.UntilWarehouseListensAsync();
        await broker.PublishAsync(messages.Plain);
        await broker.PublishAsync(messages.WithContext);
        await broker.RetryAsync(messages.DeadLetter);
        await _listener.UntilHeardAsync(Samples.RefusedParcel);
    }
}
