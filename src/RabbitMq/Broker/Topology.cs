using RabbitMQ.Client;

namespace Phased;

/// <summary>A queue that this instance reads.</summary>
/// <param name="Name">Its name at the broker.</param>
/// <param name="Subscriptions">What is bound to it.</param>
/// <param name="IsPrivate">Whether it belongs to this instance, rather than to the service.</param>
internal sealed record ServiceQueue(string Name, Subscription[] Subscriptions, bool IsPrivate);

/// <summary>
/// Names and declares the exchange and the queues. The broker refuses to declare an existing queue with other
/// arguments, so they depend on no option and must never change.
/// </summary>
internal sealed class Topology(RabbitMqOptions options)
{
    /// <summary>After this many lost deliveries the broker itself moves a message to the dead-letter queue.</summary>
    public const int DeliveryLimit = 20;

    // A private queue is not exclusive, so that it keeps its messages while its instance reconnects.
    private const int PrivateQueueExpiryMilliseconds = 30_000;

    private readonly string _shared = $"{options.Exchange}.{options.Service}";

    public string DeadLetters => $"{_shared}.dead";

    public ServiceQueue QueueFor(Subscription[] subscriptions, bool everyInstance) =>
        new(everyInstance ? $"{_shared}.instance.{Guid.NewGuid():N}" : _shared, subscriptions, everyInstance);

    public Task DeclareExchangeAsync(IChannel channel, CancellationToken token) =>
        channel.ExchangeDeclareAsync(options.Exchange, ExchangeType.Topic, durable: true, autoDelete: false, cancellationToken: token);

    public async Task DeclareAsync(IChannel channel, ServiceQueue queue, CancellationToken token)
    {
        Task DeclareQuorumAsync(string name, Dictionary<string, object?> arguments)
        {
            arguments["x-queue-type"] = "quorum";
            return channel.QueueDeclareAsync(name, durable: true, exclusive: false, autoDelete: false, arguments, cancellationToken: token);
        }

        var arguments = new Dictionary<string, object?>
        {
            ["x-delivery-limit"] = DeliveryLimit,
            ["x-dead-letter-exchange"] = "",
            ["x-dead-letter-routing-key"] = DeadLetters,
            ["x-dead-letter-strategy"] = "at-least-once",
            ["x-overflow"] = "reject-publish",
        };
        if (queue.IsPrivate)
        {
            arguments["x-expires"] = PrivateQueueExpiryMilliseconds;
        }

        await DeclareExchangeAsync(channel, token).ConfigureAwait(false);

        // Under a broker's default limit, looking at a dead letter often enough would delete it.
        await DeclareQuorumAsync(DeadLetters, new() { ["x-delivery-limit"] = int.MaxValue }).ConfigureAwait(false);
        await DeclareQuorumAsync(queue.Name, arguments).ConfigureAwait(false);
        foreach (var name in queue.Subscriptions.SelectMany(subscription => subscription.Names))
        {
            await channel.QueueBindAsync(queue.Name, options.Exchange, name, cancellationToken: token).ConfigureAwait(false);
        }
    }
}
