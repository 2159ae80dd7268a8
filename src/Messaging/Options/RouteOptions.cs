namespace Phased.Messaging;

/// <summary>Where the messages of one event type are, and how they look. Each broker takes its own one of the three places.</summary>
public abstract class RouteOptions
{
    private protected RouteOptions()
    {
    }

    /// <summary>
    /// On RabbitMQ, the exchange. By default it is that of the options, or for <see cref="MessageFormat.MassTransit"/> the event's name.
    /// </summary>
    public string? Exchange { get; set; }

    /// <summary>On Kafka, the topic. By default it is that of the options.</summary>
    public string? Topic { get; set; }

    /// <summary>
    /// On NATS, what stands before the event's name in its subject, or empty for nothing. By default it is that of the options.
    /// </summary>
    public string? SubjectPrefix { get; set; }

    /// <summary>The default is <see cref="MessageFormat.CloudEvents"/>.</summary>
    public MessageFormat Format
    {
        get;
        set => field = value ?? throw new ArgumentNullException(nameof(value));
    } = MessageFormat.CloudEvents;

    /// <summary>The names of the places that are set.</summary>
    internal IEnumerable<string> PlacesSet =>
        new (string? Value, string Name)[] { (Exchange, nameof(Exchange)), (Topic, nameof(Topic)), (SubjectPrefix, nameof(SubjectPrefix)) }
            .Where(place => place.Value is not null)
            .Select(place => place.Name);
}
