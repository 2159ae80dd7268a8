using System.Net.Mime;
using System.Text.Json;
using CloudNative.CloudEvents;
using CloudNative.CloudEvents.SystemTextJson;
using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>Beside a program that has the CloudEvents SDK. That has no binding for AMQP 0-9-1, so the tests move its attributes.</summary>
public sealed class CloudEventsSdkTests : BrokerTest
{
    private const string Prefix = "cloudEvents_";

    private readonly JsonEventFormatter _formatter = new();

    [Fact]
    public async Task Receive_InBothModes_IsObservedAndTheCopiesAreOneEvent()
    {
        var warehouse = await StartWarehouseAsync();
        var sent = new CloudEvent
        {
            Id = "order-7",
            Source = new("https://example.com/orders"),
            Type = "order.placed",
            Time = DateTimeOffset.UtcNow,
            DataContentType = "application/json",
            Data = new { number = 7, note = "Zoë" },
        };
        var headers = sent.GetPopulatedAttributes().ToDictionary(pair => Prefix + pair.Key.Name, object? (pair) => pair.Key.Format(pair.Value));
        headers[Prefix + "specversion"] = sent.SpecVersion.VersionId;

        var structured = _formatter.EncodeStructuredModeMessage(sent, out var contentType).ToArray();
        await Plain.PublishAsync(sent.Type, structured, new() { ContentType = $"{contentType}" });
        var data = _formatter.EncodeBinaryModeEventData(sent).ToArray();
        await Plain.PublishAsync(sent.Type, data, new() { ContentType = sent.DataContentType, Headers = headers });

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.All(warehouse.Ears.Committed, heard => Assert.Equal(new OrderPlaced(7, "Zoë"), heard));
        Assert.Single(warehouse.Ears.Calls.DistinctBy(heard => heard.Metadata.Id));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Publish_InEitherMode_IsReadByTheSdk(bool isBinary)
    {
        var tap = await Plain.TapAsync();
        var shop = await StartShopAsync(o => o.Publish<OrderPlaced>(p => p.Format = isBinary ? MessageFormat.CloudEventsBinary : p.Format));
        using var request = new System.Diagnostics.Activity("request").AddBaggage("basket", "7").Start();

        await shop.FireAsync(new OrderPlaced(7, "Zoë"));

        var message = await Plain.TakeAsync(tap);
        var read = isBinary
            ? ReadBinary(message)
            : _formatter.DecodeStructuredModeMessage(message.Body, new ContentType(message.BasicProperties.ContentType!), null);
        Assert.True(read.IsValid);
        Assert.Equal($"{shop.Ears.Calls.Single().Metadata.Id}", read.Id);
        Assert.Equal("shop", $"{read.Source}");
        Assert.Equal("order.placed", read.Type);
        Assert.NotNull(read.Time);
        Assert.Contains($"{request.TraceId}", (string?)read["traceparent"]);
        Assert.Equal(new OrderPlaced(7, "Zoë"), ((JsonElement)read.Data!).Deserialize<OrderPlaced>(JsonSerializerOptions.Web));
    }

    private CloudEvent ReadBinary(BasicGetResult message)
    {
        var read = new CloudEvent(CloudEventsSpecVersion.FromVersionId(message.Header(Prefix + "specversion"))!)
        {
            DataContentType = message.BasicProperties.ContentType,
        };
        foreach (var name in message.BasicProperties.Headers!.Keys.Where(name => name.StartsWith(Prefix, StringComparison.Ordinal)))
        {
            if (name != Prefix + "specversion")
            {
                read.SetAttributeFromString(name[Prefix.Length..], message.Header(name));
            }
        }

        _formatter.DecodeBinaryModeEventData(message.Body, read);
        return read;
    }
}
