using System.Text;
using Microsoft.Extensions.DependencyInjection;
using RabbitMQ.Client;

namespace Phased;

/// <summary>RabbitMQ's names, and its rules for them.</summary>
internal sealed class RabbitMqDriver(RabbitMqOptions options, IServiceProvider root) : BrokerDriver(options)
{
    // AMQP allows 255 bytes for a routing key, for an exchange, and for a queue's name, which holds the exchange, the service and a suffix.
    private const int LongestName = 255;
    private const int LongestPrefix = 100;

    private readonly RabbitMqOptions _options = options;

    public override string Name => "RabbitMQ";

    public override string DestinationSetting => nameof(RouteOptions.Exchange);

    public override string DefaultDestination => _options.Exchange;

    public override string ConsumerName => $"{_options.Exchange}.{_options.Service}";

    public override string CloudEventsPrefix => "cloudEvents_";

    public override Type Publisher => typeof(RabbitMqPublisher);

    /// <summary>MassTransit names an exchange after its type, with a dash where the name of a nested type has a plus.</summary>
    public override string DestinationOf(RouteOptions route, string eventName) =>
        route.Exchange ?? (route.Format == MessageFormat.MassTransit ? eventName.Replace('+', '-') : DefaultDestination);

    public override IEnumerable<string> FindFaults()
    {
        if (!IsName(_options.Exchange, LongestPrefix) || $"{_options.Exchange}.".StartsWith("amq.", StringComparison.Ordinal))
        {
            yield return $"Exchange is '{_options.Exchange}', but it must have 1 to {LongestPrefix} bytes, no control characters, "
                + "and not the broker's own prefix 'amq'.";
        }
    }

    // The URI itself stays out of the messages, because it holds the password.
    public override IEnumerable<string> FindConnectionFaults()
    {
        if (_options.Uri is null && root.GetService<IServiceProviderIsService>()?.IsService(typeof(IConnection)) == false)
        {
            yield return "Uri is not set, and no IConnection is registered. Set it to the broker's address, or register a connection.";
        }
        else if (_options.Uri is { } uri
            && uri is not { IsAbsoluteUri: true, Scheme: "amqp" or "amqps", Host.Length: > 0, Segments.Length: <= 2 })
        {
            yield return "Uri must have the form amqp://user:password@host:port/vhost, or the same with amqps. Only the host is required.";
        }
    }

    public override string? FindFault(MessageRoute route)
    {
        if (!IsName(route.EventName, LongestName) || route.EventName.Split('.').Any(word => word is "*" or "#"))
        {
            return $"the event name '{route.EventName}' cannot be a routing key. It must have 1 to {LongestName} bytes, "
                + "no control characters and no wildcard.";
        }

        return route.Destination == DefaultDestination || IsName(route.Destination, LongestName)
            ? null
            : $"Exchange is '{route.Destination}', but it must have 1 to {LongestName} bytes and no control characters.";
    }

    public override IEnumerable<KeyValuePair<string, object?>> TagsOf(TransportMessage message) =>
    [
        new("messaging.rabbitmq.destination.routing_key", message.Type),
        new("messaging.destination.name", $"{message.Destination}:{message.Type}"),
    ];

    public override IMessageTransport CreateTransport(IReadOnlyList<MessageRoute> published) =>
        new RabbitMqTransport(new Connections(_options, root), published, DeadLetterPlace);

    private static bool IsName(string? name, int longest) =>
        !string.IsNullOrWhiteSpace(name) && Encoding.UTF8.GetByteCount(name) <= longest && !name.Any(char.IsControl);
}
