namespace Phased.Messaging;

/// <summary>One way by which an event type leaves this service or reaches it.</summary>
/// <param name="EventType">The type.</param>
/// <param name="EventName">Its name on the wire.</param>
/// <param name="Destination">The exchange, topic or subject prefix.</param>
/// <param name="Format">How its messages look.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record MessageRoute(Type EventType, string EventName, string Destination, MessageFormat Format)
{
    internal static MessageRoute Of(Type type, string name, RouteOptions options, BrokerDriver driver) =>
        new(type, name, driver.DestinationOf(options, name), options.Format);
}

/// <summary>The subscriptions that are read through one queue, group or consumer.</summary>
/// <param name="Name">The <see cref="BrokerDriver.ConsumerName"/>, with a suffix of this instance if the set is private.</param>
/// <param name="Routes">One for each name of each type.</param>
/// <param name="IsPrivate">Whether it is this instance's alone. Then it begins with the next message, and leaves nothing behind.</param>
/// <param name="Prefetch">How many messages to hold at once, unless they are waiting.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record SubscriptionSet(string Name, IReadOnlyList<MessageRoute> Routes, bool IsPrivate, int Prefetch);
