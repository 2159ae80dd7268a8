using Microsoft.Extensions.Options;
using RabbitMQ.Client;

namespace Phased;

/// <summary>A queue that this instance reads.</summary>
/// <param name="Name">Its name at the broker.</param>
/// <param name="EventNames">What is bound to it.</param>
/// <param name="IsPrivate">Whether it belongs to this instance, rather than to the service.</param>
internal sealed record ServiceQueue(string Name, string[] EventNames, bool IsPrivate);

/// <summary>
/// Names and declares the exchange and the queues. The broker refuses to declare an existing queue with other
/// arguments, so they depend on no option and must never change.
/// </summary>
internal sealed class Topology(IOptions<RabbitMqOptions> options)
{
    /// <summary>After this many lost deliveries the broker itself moves a message to the dead-letter queue.</summary>
    public const int DeliveryLimit = 20;

    // A private queue is not exclusive, so that it keeps its messages while its instance reconnects.
    private const int PrivateQueueExpiryMilliseconds = 30_000;

    private readonly string _exchange = options.Value.Exchange;
    private readonly string _shared = $"{options.Value.Exchange}.{options.Value.Service}";

    public string DeadLetters => $"{_shared}.dead";

    public ServiceQueue SharedQueue(string[] eventNames) => new(_shared, eventNames, IsPrivate: false);

    public ServiceQueue NewPrivateQueue(string[] eventNames) => new($"{_shared}.instance.{Guid.NewGuid():N}", eventNames, IsPrivate: true);

    public Task DeclareExchangeAsync(IChannel channel, CancellationToken token) =>
        channel.ExchangeDeclareAsync(_exchange, ExchangeType.Topic, durable: true, autoDelete: false, cancellationToken: token);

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
        foreach (var name in queue.EventNames)
        {
            await channel.QueueBindAsync(queue.Name, _exchange, name, cancellationToken: token).ConfigureAwait(false);
        }
    }
}
