namespace Phased;

/// <summary>Publishes with an idempotent producer, and reads as a consumer group.</summary>
internal sealed class KafkaTransport : IMessageTransport, IAsyncDisposable
{
    private readonly Cluster _cluster;
    private readonly KafkaPublisher _publisher;
    private readonly DeadLetterTopic _deadLetters;
    private readonly TopicReader _reader;

    public KafkaTransport(Cluster cluster, IReadOnlyList<MessageRoute> published, string deadLetterTopic)
    {
        _cluster = cluster;
        _publisher = new(cluster, published);
        _deadLetters = new(cluster, deadLetterTopic);
        _reader = new(cluster, _deadLetters);
    }

    public Task KeepSendingAsync(BrokerLink link) => _publisher.RunAsync(link);

    public ValueTask<bool> SendAsync(TransportMessage message, CancellationToken cancellationToken) =>
        _publisher.SendAsync(message, cancellationToken);

    public Task ReceiveAsync(SubscriptionSet subscriptions, IMessageHandler handler, BrokerLink link) =>
        _reader.RunAsync(subscriptions, handler, link);

    public Task<long> CountDeadLettersAsync(CancellationToken cancellationToken) => _deadLetters.CountAsync(cancellationToken);

    public Task<IDeadLetterBatch> TakeDeadLettersAsync(int most, CancellationToken cancellationToken) =>
        _deadLetters.TakeAsync(most, cancellationToken);

    public ValueTask DisposeAsync() => new(Cluster.OnOwnThreadAsync(_cluster.Dispose));
}
