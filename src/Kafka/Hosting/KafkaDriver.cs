using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Kafka's names, and its rules for them.</summary>
internal sealed class KafkaDriver(KafkaOptions options, IServiceProvider root) : BrokerDriver(options)
{
    // The name of the dead-letter topic holds this topic, the service and a suffix.
    private const int LongestDefaultTopic = 100;

    private readonly KafkaOptions _options = options;

    public override string Name => "Kafka";

    public override string DestinationSetting => nameof(RouteOptions.Topic);

    public override string DefaultDestination => _options.Topic;

    public override string ConsumerName => Names.GroupOf(_options.Topic, _options.Service ?? "");

    public override string CloudEventsPrefix => Wire.CloudEventsPrefix;

    public override Type Publisher => typeof(KafkaPublisher);

    public override string DestinationOf(RouteOptions route, string eventName) => route.Topic ?? DefaultDestination;

    public override IEnumerable<string> FindFaults() => FindTopicFault(_options.Topic, LongestDefaultTopic) is { } fault ? [fault] : [];

    public override IEnumerable<string> FindConnectionFaults() => new ClientSettings(_options, root).FindFaults();

    public override string? FindFault(MessageRoute route) => route switch
    {
        _ when string.IsNullOrWhiteSpace(route.EventName) =>
            "the event name is empty. Give the type a name by which other services know it.",
        _ when route.Destination == DefaultDestination => null,
        _ when route.Destination == DeadLetterPlace =>
            $"Topic is '{route.Destination}', which holds this service's dead letters. Choose another.",
        _ => FindTopicFault(route.Destination, Names.LongestTopic),
    };

    public override IEnumerable<KeyValuePair<string, object?>> TagsOf(TransportMessage message) =>
        message.Key is null ? base.TagsOf(message) : [.. base.TagsOf(message), new("messaging.kafka.message.key", message.Key)];

    public override IMessageTransport CreateTransport(IReadOnlyList<MessageRoute> published)
    {
        var log = new ClientLog(root.GetRequiredService<PhasedLog>().For("Phased.Kafka"));
        return new KafkaTransport(new Cluster(new ClientSettings(_options, root), log), published, DeadLetterPlace);
    }

    private static string? FindTopicFault(string? topic, int longest) => Names.IsTopic(topic, longest)
        ? null
        : $"Topic is '{topic}', but it must have 1 to {longest} of the characters a-z, A-Z, 0-9, '.', '_' and '-', and not be '.' or '..'.";
}
