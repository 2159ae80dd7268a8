namespace Phased;

/// <summary>Which events this service exchanges with others through RabbitMQ. Invalid settings fail at start.</summary>
public sealed class RabbitMqOptions : MessagingOptions
{
    /// <summary>
    /// The broker, as an <c>amqp</c> or <c>amqps</c> URI. Leave it out to use the application's registered <c>IConnection</c>.
    /// </summary>
    public Uri? Uri { get; set; }

    /// <summary>The exchange of the types that name none. The names of the queues begin with it. The default is <c>phased</c>.</summary>
    public string Exchange { get; set; } = "phased";
}
