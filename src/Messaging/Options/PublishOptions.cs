namespace Phased.Messaging;

/// <summary>How a service publishes one event type to one place.</summary>
public sealed class PublishOptions : RouteOptions
{
    internal PublishOptions()
    {
    }

    /// <summary>
    /// Whether publishing fails if no queue takes the message. The default is true. Kafka and NATS keep a message for later
    /// subscribers, so there it changes nothing.
    /// </summary>
    public bool RequireSubscriber { get; set; } = true;
}
