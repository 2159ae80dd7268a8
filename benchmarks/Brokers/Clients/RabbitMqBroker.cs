using Phased;
using Phased.Messaging;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Benchmarks.Brokers;

/// <summary>RabbitMQ.Client, with confirms and a quorum queue.</summary>
internal sealed class RabbitMqBroker(Uri uri) : IBroker
{
    private readonly List<IConnection> _connections = [];
    private readonly HashSet<string> _exchanges = [];

    public async Task<Func<string, byte[], Task>> StartBareAsync(string place, Func<ReadOnlyMemory<byte>, Task> handle)
    {
        _exchanges.Add(place);
        var queue = $"{place}.warehouse";
        var publishing = await OpenAsync(new(publisherConfirmationsEnabled: true, publisherConfirmationTrackingEnabled: true));
        var consuming = await OpenAsync(new(false, false, consumerDispatchConcurrency: Stage.Workers));
        var quorum = new Dictionary<string, object?> { ["x-queue-type"] = "quorum" };
        await consuming.ExchangeDeclareAsync(place, ExchangeType.Topic, durable: true);
        await consuming.QueueDeclareAsync(queue, durable: true, exclusive: false, autoDelete: false, quorum);
        await consuming.QueueBindAsync(queue, place, OrderPlaced.Name);
        await consuming.BasicQosAsync(0, Stage.Prefetch, global: false);

        var consumer = new AsyncEventingBasicConsumer(consuming);
        consumer.ReceivedAsync += async (_, message) =>
        {
            await handle(message.Body);
            await consuming.BasicAckAsync(message.DeliveryTag, multiple: false);
        };
        await consuming.BasicConsumeAsync(queue, autoAck: false, consumer);
        return async (id, body) =>
        {
            var properties = new BasicProperties { ContentType = "application/cloudevents+json", Persistent = true, MessageId = id };
            await publishing.BasicPublishAsync(place, OrderPlaced.Name, mandatory: true, properties, body);
        };
    }

    public void AddPhased(EventsBuilder events, string place, Action<MessagingOptions> configure)
    {
        _exchanges.Add(place);
        events.AddRabbitMq(o => (o.Uri, o.Exchange) = (uri, place)).AddRabbitMq(configure);
    }

    public async ValueTask DisposeAsync()
    {
        var channel = await OpenAsync(options: null);
        foreach (var exchange in _exchanges)
        {
            await channel.ExchangeDeleteAsync(exchange);
            await channel.QueueDeleteAsync($"{exchange}.warehouse");
            await channel.QueueDeleteAsync($"{exchange}.warehouse.dead");
        }

        foreach (var connection in _connections)
        {
            await connection.DisposeAsync();
        }
    }

    private async Task<IChannel> OpenAsync(CreateChannelOptions? options)
    {
        var connection = await new ConnectionFactory { Uri = uri }.CreateConnectionAsync();
        _connections.Add(connection);
        return await connection.CreateChannelAsync(options);
    }
}
