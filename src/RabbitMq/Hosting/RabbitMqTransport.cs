using RabbitMQ.Client;

namespace Phased;

/// <summary>Publishes to exchanges with confirms, and reads quorum queues.</summary>
internal sealed class RabbitMqTransport : IMessageTransport
{
    private readonly RabbitMqPublisher _publisher;
    private readonly DeadLetterQueue _deadLetters;
    private readonly QueueReader _reader;

    public RabbitMqTransport(Connections connections, IReadOnlyList<MessageRoute> published, string deadLetterQueue)
    {
        _publisher = new(connections, published);
        _deadLetters = new(deadLetterQueue, _publisher, connections);
        _reader = new(connections, new Topology(deadLetterQueue), _deadLetters);
    }

    public Task KeepSendingAsync(BrokerLink link) => _publisher.RunAsync(link);

    public ValueTask<bool> SendAsync(TransportMessage message, CancellationToken cancellationToken)
    {
        BasicProperties Properties() => new()
        {
            ContentType = message.ContentType,
            Persistent = true,
            MessageId = message.Id,
            Type = message.Type,
            AppId = message.Sender,
            Headers = message.Headers.Count == 0
                ? null
                : message.Headers.ToDictionary(header => header.Key, object? (header) => header.Value),
        };

        return new(_publisher.SendAsync(new Outgoing(message.Destination, message.Type!, Properties, message.Body), cancellationToken));
    }

    public Task ReceiveAsync(SubscriptionSet subscriptions, IMessageHandler handler, BrokerLink link) =>
        _reader.RunAsync(subscriptions, handler, link);

    public Task<long> CountDeadLettersAsync(CancellationToken cancellationToken) => _deadLetters.CountAsync(cancellationToken);

    public Task<IDeadLetterBatch> TakeDeadLettersAsync(int most, CancellationToken cancellationToken) =>
        _deadLetters.TakeAsync(most, cancellationToken);
}
