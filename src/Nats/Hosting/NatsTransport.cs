using System.Collections.Concurrent;

namespace Phased;

/// <summary>Publishes to JetStream's streams, and reads them through pull consumers.</summary>
internal sealed class NatsTransport : IMessageTransport, IAsyncDisposable
{
    private readonly ConcurrentDictionary<string, NatsReceiver> _receivers = new();
    private readonly Connection _connection;
    private readonly Streams _streams;
    private readonly NatsPublisher _publisher;
    private readonly DeadLetterStream _deadLetters;
    private readonly TimeSpan _ackWait;

    public NatsTransport(NatsOptions options, string consumer, IReadOnlyList<MessageRoute> published, IServiceProvider root)
    {
        _connection = new(options, root);
        _streams = new(_connection, options.ConfigureStream);
        _ackWait = options.AckWait;
        var store = new Store(_connection);
        _publisher = new(_connection, _streams, store, published);
        _deadLetters = new(consumer, _connection, _streams, store);
    }

    public Task KeepSendingAsync(BrokerLink link) => _publisher.RunAsync(link);

    public async ValueTask<bool> SendAsync(TransportMessage message, CancellationToken cancellationToken)
    {
        await _publisher.SendAsync(message, cancellationToken).ConfigureAwait(false);
        return true;
    }

    public Task ReceiveAsync(SubscriptionSet subscriptions, IMessageHandler handler, BrokerLink link) =>
        _receivers.GetOrAdd(subscriptions.Name, _ => new(subscriptions, _connection, _streams, _deadLetters, _ackWait))
            .RunAsync(handler, link);

    public Task<long> CountDeadLettersAsync(CancellationToken cancellationToken) => _deadLetters.CountAsync(cancellationToken);

    public Task<IDeadLetterBatch> TakeDeadLettersAsync(int most, CancellationToken cancellationToken) =>
        _deadLetters.TakeAsync(most, cancellationToken);

    public ValueTask DisposeAsync() => _connection.DisposeAsync();
}
