using System.Text;
using System.Text.Json.Nodes;
using RabbitMQ.Client;

namespace Phased.Tests.Services.RabbitMq;

/// <summary>A client that knows nothing of Phased, on an exchange of its own.</summary>
public sealed class PlainClient(IConnection connection, IChannel channel, string exchange) : IAsyncDisposable
{
    public IChannel Channel => channel;

    public static async Task<PlainClient> ConnectAsync(Uri uri, string exchange)
    {
        var connection = await new ConnectionFactory { Uri = uri, AutomaticRecoveryEnabled = false }.CreateConnectionAsync();
        var channel = await connection.CreateChannelAsync(new(publisherConfirmationsEnabled: true, publisherConfirmationTrackingEnabled: true));
        await channel.ExchangeDeclareAsync(exchange, ExchangeType.Topic, durable: true);
        return new PlainClient(connection, channel, exchange);
    }

    /// <summary>A CloudEvent with the required attributes and no others.</summary>
    public static JsonObject Order(int number, string? note = null) => new()
    {
        ["specversion"] = "1.0",
        ["id"] = $"order-{number}",
        ["source"] = "/plain",
        ["type"] = "order.placed",
        ["data"] = new JsonObject { ["number"] = number, ["note"] = note },
    };

    public Task PublishAsync(params IEnumerable<JsonObject> messages) =>
        Task.WhenAll(messages.Select(message => PublishAsync((string)message["type"]!, Encoding.UTF8.GetBytes(message.ToJsonString()))));

    public async Task PublishAsync(string routingKey, byte[] body, BasicProperties? properties = null) =>
        await channel.BasicPublishAsync(exchange, routingKey, mandatory: true, properties ?? new BasicProperties { Persistent = true }, body);

    /// <summary>Returns the name of a new queue that gets a copy of each matching message.</summary>
    public async Task<string> TapAsync(string pattern = "#", Dictionary<string, object?>? arguments = null)
    {
        var queue = (await channel.QueueDeclareAsync("", durable: false, exclusive: true, autoDelete: false, arguments)).QueueName;
        await channel.QueueBindAsync(queue, exchange, pattern);
        return queue;
    }

    public async Task<string> TapAsync(string otherExchange, string routingKey)
    {
        var queue = (await channel.QueueDeclareAsync("", durable: false, exclusive: true, autoDelete: false)).QueueName;
        await channel.QueueBindAsync(queue, otherExchange, routingKey);
        return queue;
    }

    public async Task SendAsync(string otherExchange, string routingKey, string json, string? id = null) => await channel.BasicPublishAsync(
        otherExchange, routingKey, mandatory: true, new BasicProperties { MessageId = id }, Encoding.UTF8.GetBytes(json));

    public async Task<BasicGetResult> TakeAsync(string queue)
    {
        BasicGetResult? taken = null;
        await Deadline.UntilAsync(async () => (taken = await channel.BasicGetAsync(queue, autoAck: true)) is not null, $"a message in {queue}");
        return taken!;
    }

    public async Task<JsonObject> TakeJsonAsync(string queue) => JsonNode.Parse((await TakeAsync(queue)).Body.Span)!.AsObject();

    public async Task AssertEmptyAsync(string queue) => Assert.Null(await channel.BasicGetAsync(queue, autoAck: true));

    public async ValueTask DisposeAsync()
    {
        await channel.DisposeAsync();
        await connection.DisposeAsync();
    }
}

public static class MessageExtensions
{
    public static string Header(this BasicGetResult message, string name) => message.BasicProperties.Headers![name] switch
    {
        byte[] text => Encoding.UTF8.GetString(text),
        var other => $"{other}",
    };

    public static JsonObject With(this JsonObject message, string attribute, JsonNode? value)
    {
        message[attribute] = value;
        return message;
    }

    public static JsonObject Without(this JsonObject message, string attribute)
    {
        message.Remove(attribute);
        return message;
    }
}
