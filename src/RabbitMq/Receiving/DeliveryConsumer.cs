using RabbitMQ.Client;

namespace Phased;

/// <summary>A consumer that gets each message with a body of its own, since the client reuses its buffer.</summary>
internal abstract class DeliveryConsumer(IChannel channel) : AsyncDefaultBasicConsumer(channel)
{
    public sealed override Task HandleBasicDeliverAsync(
        string consumerTag,
        ulong deliveryTag,
        bool redelivered,
        string exchange,
        string routingKey,
        IReadOnlyBasicProperties properties,
        ReadOnlyMemory<byte> body,
        CancellationToken cancellationToken = default)
    {
        OnDelivery(new(deliveryTag, redelivered, exchange, routingKey, properties, body.ToArray()));
        return Task.CompletedTask;
    }

    protected abstract void OnDelivery(AmqpDelivery delivery);
}
