using Phased.Messaging;

namespace Phased.Tests.Worker;

/// <summary>Connects a service to a real broker, in the tests and in this program alike.</summary>
public static class Brokers
{
    /// <summary>The place is an exchange, topic or stream that no other test uses.</summary>
    public static void Add(EventsBuilder events, string kind, string address, string place, Action<MessagingOptions> configure)
    {
        switch (kind)
        {
            case "kafka":
                events.AddKafka(o => KafkaSettings.Apply(o, address, place)).AddKafka(configure);
                break;
            case "rabbitmq":
                events.AddRabbitMq(o => (o.Uri, o.Exchange) = (new Uri(address), place)).AddRabbitMq(configure);
                break;
            case "nats":
                events.AddNats(o => (o.Url, o.SubjectPrefix, o.AckWait) = (address, place, TimeSpan.FromSeconds(2))).AddNats(configure);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(kind), kind, "This is no kind of broker.");
        }
    }
}
