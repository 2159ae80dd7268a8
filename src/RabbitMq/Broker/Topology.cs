using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>
/// Declares exchanges, queues and bindings. The broker refuses to declare an existing queue with other arguments, so they depend on no
/// option and must never change.
/// </summary>
/// <param name="deadLetters">The name of the service's dead-letter queue.</param>
internal sealed class Topology(string deadLetters)
{
    /// <summary>After this many lost deliveries the broker itself moves a message to the dead-letter queue.</summary>
    private const int DeliveryLimit = 20;

    // A private queue is not exclusive, so that it keeps its messages while its instance reconnects.
    private const int PrivateQueueExpiryMilliseconds = 30_000;

    /// <summary>Uses an exchange that exists as it is, whatever its kind. Returns false if it was missing.</summary>
    /// <param name="connection">A refusal closes only a spare channel of it.</param>
    /// <param name="routes">Those that share the exchange.</param>
    /// <param name="token">Ends the wait.</param>
    public static async Task<bool> EnsureExchangeAsync(
        IConnection connection, IGrouping<string, MessageRoute> routes, CancellationToken token)
    {
        var kind = routes.All(route => route.Format == MessageFormat.MassTransit) ? ExchangeType.Fanout : ExchangeType.Topic;
        Task Find(IChannel channel) => channel.ExchangeDeclarePassiveAsync(routes.Key, token);
        Task Declare(IChannel channel) =>
            channel.ExchangeDeclareAsync(routes.Key, kind, durable: true, autoDelete: false, cancellationToken: token);

        if (await TryAsync(connection, Find, Constants.NotFound, token).ConfigureAwait(false))
        {
            return true;
        }

        // Its owner may declare it in another way between the two steps.
        await TryAsync(connection, Declare, Constants.PreconditionFailed, token).ConfigureAwait(false);
        return false;
    }

    /// <summary>Does something for each exchange. One that the broker refuses holds up no other, and is returned with the cause.</summary>
    public static async Task<List<MessageRefusedException>> ForEachExchangeAsync(
        IEnumerable<MessageRoute> routes, Func<IGrouping<string, MessageRoute>, Task> declare)
    {
        var refusals = new List<MessageRefusedException>();
        foreach (var exchange in routes.GroupBy(route => route.Destination))
        {
            try
            {
                await declare(exchange).ConfigureAwait(false);
            }
            catch (OperationInterruptedException closed)
                when (closed.ShutdownReason is { ReplyCode: Constants.AccessRefused or Constants.NotFound } why)
            {
                refusals.Add(new(
                    $"Exchange {exchange.Key} cannot be used: {why.ReplyText}. "
                    + "Create it, or give this user the permissions for it.", closed));
            }
        }

        return refusals;
    }

    public static async Task BindAsync(
        IConnection connection, string queue, IGrouping<string, MessageRoute> routes, CancellationToken token)
    {
        async Task BindAllAsync(IChannel channel)
        {
            foreach (var route in routes)
            {
                await channel.QueueBindAsync(queue, routes.Key, route.EventName, cancellationToken: token).ConfigureAwait(false);
            }
        }

        if (!await TryAsync(connection, BindAllAsync, Constants.NotFound, token).ConfigureAwait(false))
        {
            await EnsureExchangeAsync(connection, routes, token).ConfigureAwait(false);
            await TryAsync(connection, BindAllAsync, tolerated: null, token).ConfigureAwait(false);
        }
    }

    public async Task DeclareQueuesAsync(IChannel channel, SubscriptionSet queue, CancellationToken token)
    {
        async Task DeclareQuorumAsync(string name, Dictionary<string, object?> arguments)
        {
            arguments["x-queue-type"] = "quorum";
            try
            {
                await channel
                    .QueueDeclareAsync(name, durable: true, exclusive: false, autoDelete: false, arguments, cancellationToken: token)
                    .ConfigureAwait(false);
            }
            catch (OperationInterruptedException closed) when (closed.ShutdownReason is { ReplyCode: Constants.PreconditionFailed } why)
            {
                throw new MessageRefusedException(
                    $"Queue {name} exists with other arguments: {why.ReplyText}. Empty and delete it, or choose another Service.", closed);
            }
        }

        var arguments = new Dictionary<string, object?>
        {
            ["x-delivery-limit"] = DeliveryLimit,
            ["x-dead-letter-exchange"] = "",
            ["x-dead-letter-routing-key"] = deadLetters,
            ["x-dead-letter-strategy"] = "at-least-once",
            ["x-overflow"] = "reject-publish",
        };
        if (queue.IsPrivate)
        {
            arguments["x-expires"] = PrivateQueueExpiryMilliseconds;
        }

        // Under a broker's default limit, looking at a dead letter often enough would delete it.
        await DeclareQuorumAsync(deadLetters, new() { ["x-delivery-limit"] = int.MaxValue }).ConfigureAwait(false);
        await DeclareQuorumAsync(queue.Name, arguments).ConfigureAwait(false);
    }

    /// <summary>Returns false if the broker refuses with the tolerated code.</summary>
    private static Task<bool> TryAsync(IConnection connection, Func<IChannel, Task> command, ushort? tolerated, CancellationToken token)
    {
        async Task<bool> RunAsync(IChannel channel)
        {
            try
            {
                await command(channel).ConfigureAwait(false);
                return true;
            }
            catch (OperationInterruptedException closed) when (tolerated is not null && closed.ShutdownReason?.ReplyCode == tolerated)
            {
                return false;
            }
        }

        return Connections.OnSpareChannelAsync(connection, channelOptions: null, RunAsync, token);
    }
}
