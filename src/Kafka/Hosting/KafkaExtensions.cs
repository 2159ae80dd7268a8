namespace Phased;

/// <summary>Connects the bus to other services.</summary>
public static class KafkaExtensions
{
    /// <summary>
    /// Publishes and receives events over Kafka. With an outbox, publishing is durable and duplicate messages have no effect.
    /// Receiving needs a host. Calling it again adds to the same options.
    /// </summary>
    /// <param name="events">What <c>AddEvents()</c> returned.</param>
    /// <param name="configure">Names the cluster, this service, and the types to publish and to subscribe to.</param>
    public static EventsBuilder AddKafka(this EventsBuilder events, Action<KafkaOptions> configure) =>
        events.AddBroker(configure, (options, root) => new KafkaDriver(options, root));
}
