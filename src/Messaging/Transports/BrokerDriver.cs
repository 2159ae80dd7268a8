namespace Phased.Messaging;

/// <summary>
/// What Phased needs to know of one kind of broker, given an application's options. It is made before the options are checked, and
/// more than once, so it must hold no connection.
/// </summary>
/// <param name="options">The application's options.</param>
[Experimental(Seams.DiagnosticId)]
public abstract class BrokerDriver(MessagingOptions options)
{
    /// <summary>The application's options.</summary>
    public MessagingOptions Options => options;

    /// <summary>Such as <c>RabbitMQ</c>. In lower case it is part of stored names, so it must never change.</summary>
    public abstract string Name { get; }

    /// <summary>The member of <see cref="RouteOptions"/> that names a destination on this broker, such as <c>Exchange</c>.</summary>
    public abstract string DestinationSetting { get; }

    /// <summary>Where messages go unless their type says otherwise.</summary>
    public abstract string DefaultDestination { get; }

    /// <summary>
    /// The name of the service's queue, group or consumer. The inbox remembers messages under it, so it must never change.
    /// </summary>
    public abstract string ConsumerName { get; }

    /// <summary>Where the service's dead letters are, for people.</summary>
    public virtual string DeadLetterPlace => $"{ConsumerName}.dead";

    /// <summary>What the broker's CloudEvents binding puts before the names of attributes.</summary>
    public virtual string CloudEventsPrefix => "ce-";

    /// <summary>The class under which logs, metrics and the dashboard show the observer that publishes.</summary>
    public virtual Type Publisher => GetType();

    /// <summary>Where the messages of one name are published or received.</summary>
    public abstract string DestinationOf(RouteOptions route, string eventName);

    /// <summary>Says what is wrong with each invalid setting of this broker's own, beginning with the setting's name.</summary>
    public virtual IEnumerable<string> FindFaults() => [];

    /// <summary>Likewise for the settings that lead to the broker. It is not asked if a test has replaced the transport.</summary>
    public virtual IEnumerable<string> FindConnectionFaults() => [];

    /// <summary>Says why the broker cannot take a route's event name or destination, or returns null.</summary>
    public virtual string? FindFault(MessageRoute route) => null;

    /// <summary>The tags of a message's spans that OpenTelemetry has for this broker, besides those that all brokers share.</summary>
    public virtual IEnumerable<KeyValuePair<string, object?>> TagsOf(TransportMessage message) =>
        [new("messaging.destination.name", message.Destination)];

    /// <summary>Makes the transport, once for each provider. It connects later. If it is disposable, it is disposed last.</summary>
    /// <param name="published">What will be sent through it.</param>
    public abstract IMessageTransport CreateTransport(IReadOnlyList<MessageRoute> published);
}

/// <summary>Stands in for the transports of all brokers, as a test's broker does. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public interface ITransportReplacement
{
    /// <summary>Is called instead of <see cref="BrokerDriver.CreateTransport"/>.</summary>
    IMessageTransport CreateTransport(BrokerDriver driver);
}
