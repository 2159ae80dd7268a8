using System.Text;
using RabbitMQ.Client;

namespace Phased.Tests.Compatibility;

/// <summary>
/// An exchange between a shop and a warehouse, and a plain client on it. Disposing deletes it and its queues.
/// </summary>
public sealed class Broker(Uri uri, string exchange, IConnection connection, IChannel channel) : IAsyncDisposable
{
    public string Exchange => exchange;

    /// <summary>Gets a copy of each published message.</summary>
    public string Tap => $"{exchange}.tap";

    public string DeadLetters => $"{WarehouseQueue}.dead";

    private string WarehouseQueue => $"{exchange}.warehouse";

    public static Task<Broker> ConnectAsync() => ConnectAsync($"compatibility-{Guid.NewGuid():N}");

    public static async Task<Broker> ConnectAsync(string exchange)
    {
        var uri = new Uri(Servers.Require(Server.RabbitMq));
        var connection = await new ConnectionFactory { Uri = uri }.CreateConnectionAsync();
        var channel = await connection.CreateChannelAsync(
            new(publisherConfirmationsEnabled: true, publisherConfirmationTrackingEnabled: true));

        var broker = new Broker(uri, exchange, connection, channel);
        await channel.ExchangeDeclareAsync(exchange, ExchangeType.Topic, durable: true);
        await channel.QueueDeclareAsync(broker.Tap, durable: false, exclusive: true, autoDelete: false);
        await channel.QueueBindAsync(broker.Tap, exchange, "#");
        return broker;
    }

    public void AsShop(RabbitMqOptions options)
    {
        Connect(options, "shop");
        options.Publish<ParcelSent>();
    }

    public void AsWarehouse(RabbitMqOptions options)
    {
        Connect(options, "warehouse");
        options.Subscribe<ParcelSent>(maxAttempts: 1).Context = typeof(ShopDb);
    }

    /// <summary>Waits until the warehouse consumes, by which time its queue is bound.</summary>
    public Task UntilWarehouseListensAsync() => Deadline.UntilAsync(async () =>
    {
        // Asking for a queue that does not exist yet closes the channel.
        await using var probe = await connection.CreateChannelAsync();
        try
        {
            return await probe.ConsumerCountAsync(WarehouseQueue) > 0;
        }
        catch (RabbitMQ.Client.Exceptions.OperationInterruptedException)
        {
            return false;
        }
    });

    public async Task PublishAsync(Message message) => await SendAsync(exchange, message.RoutingKey, message);

    /// <summary>Sends a dead letter back, as the manual says to.</summary>
    public async Task RetryAsync(Message deadLetter) => await SendAsync("", WarehouseQueue, deadLetter);

    /// <summary>Puts a dead letter where a release left it.</summary>
    public async Task StrandAsync(Message deadLetter) => await SendAsync("", DeadLetters, deadLetter);

    public async Task<Message> TakeAsync(string queue)
    {
        BasicGetResult? taken = null;
        await Deadline.UntilAsync(
            async () => (taken = await channel.BasicGetAsync(queue, autoAck: true)) is not null,
            $"a message in {queue}");
        return Message.From(taken!);
    }

    public async ValueTask DisposeAsync()
    {
        await channel.QueueDeleteAsync(WarehouseQueue);
        await channel.QueueDeleteAsync(DeadLetters);
        await channel.ExchangeDeleteAsync(exchange);
        await channel.DisposeAsync();
        await connection.DisposeAsync();
    }

    private ValueTask SendAsync(string target, string routingKey, Message message) => channel.BasicPublishAsync(
        target, routingKey, mandatory: true, message.PropertiesWithHeaders(), Encoding.UTF8.GetBytes(message.Body));

    private void Connect(RabbitMqOptions options, string service)
    {
        options.Uri = uri;
        options.Exchange = exchange;
        options.Service = service;
    }
}
