namespace Phased;

/// <summary>Connects the bus to other services.</summary>
public static class NatsExtensions
{
    /// <summary>
    /// Publishes and receives events over NATS JetStream. With an outbox, publishing is durable and duplicate messages have no effect.
    /// Receiving needs a host. Calling it again adds to the same options.
    /// </summary>
    /// <param name="events">What <c>AddEvents()</c> returned.</param>
    /// <param name="configure">Names the server, this service, and the types to publish and to subscribe to.</param>
    public static EventsBuilder AddNats(this EventsBuilder events, Action<NatsOptions> configure) =>
        events.AddBroker(configure, (options, root) => new NatsDriver(options, root));
}
