using System.Text.Json;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Benchmarks.RabbitMq;

/// <summary>RabbitMQ.Client by itself: the same messages through a quorum queue, with confirms but with no outbox and no inbox.</summary>
internal sealed class BareClient(Stage stage, string exchange, IConnection[] connections, IChannel publishing) : IAsyncDisposable
{
    private const int ConfirmsInFlight = 128;
    private const int Prefetch = 40;

    public static async Task<BareClient> StartAsync(Stage stage, string name, Func<Guid, Task> commit)
    {
        var exchange = $"{stage.Name}.{name}";
        var queue = exchange;
        stage.RemoveAtEnd(exchange, queue);
        var factory = new ConnectionFactory { Uri = stage.Broker };
        IConnection[] connections = [await factory.CreateConnectionAsync(), await factory.CreateConnectionAsync()];
        var publishing = await connections[0].CreateChannelAsync(new(publisherConfirmationsEnabled: true, publisherConfirmationTrackingEnabled: true));
        var consuming = await connections[1].CreateChannelAsync(new(false, false, consumerDispatchConcurrency: Stage.Workers));
        await consuming.ExchangeDeclareAsync(exchange, ExchangeType.Topic, durable: true);
        await consuming.QueueDeclareAsync(queue, durable: true, exclusive: false, autoDelete: false, new Dictionary<string, object?> { ["x-queue-type"] = "quorum" });
        await consuming.QueueBindAsync(queue, exchange, "order.placed");
        await consuming.BasicQosAsync(0, Prefetch, global: false);

        var consumer = new AsyncEventingBasicConsumer(consuming);
        consumer.ReceivedAsync += async (_, message) =>
        {
            await commit(JsonSerializer.Deserialize<Message>(message.Body.Span, JsonSerializerOptions.Web)!.Data.OrderId);
            stage.CountCommit();
            await consuming.BasicAckAsync(message.DeliveryTag, multiple: false);
        };
        await consuming.BasicConsumeAsync(queue, autoAck: false, consumer);
        return new BareClient(stage, exchange, connections, publishing);
    }

    public Task StreamAsync(int count) => Stage.InParallelAsync(count, ConfirmsInFlight, _ => PublishAsync(OrderPlaced.New()));

    /// <summary>A writer does not wait for its confirm, just as one with an outbox does not.</summary>
    public async Task PlaceOrdersAsync(int count)
    {
        var confirms = new Task[count];
        await Stage.InParallelAsync(count, Stage.Workers, async i =>
        {
            var placed = OrderPlaced.New();
            await using var db = stage.Contexts.CreateDbContext();
            db.Orders.Add(new Order(placed.OrderId));
            await db.SaveChangesAsync();
            confirms[i] = PublishAsync(placed);
        });
        await Task.WhenAll(confirms);
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var connection in connections)
        {
            await connection.DisposeAsync();
        }
    }

    private async Task PublishAsync(OrderPlaced placed)
    {
        var message = new Message("1.0", Guid.CreateVersion7().ToString(), "shop", "order.placed", DateTimeOffset.UtcNow, "application/json", placed);
        var properties = new BasicProperties { ContentType = "application/cloudevents+json", Persistent = true, MessageId = message.Id };
        await publishing.BasicPublishAsync(exchange, message.Type, mandatory: true, properties, JsonSerializer.SerializeToUtf8Bytes(message, JsonSerializerOptions.Web));
    }

    private sealed record Message(string Specversion, string Id, string Source, string Type, DateTimeOffset Time, string Datacontenttype, OrderPlaced Data);
}
