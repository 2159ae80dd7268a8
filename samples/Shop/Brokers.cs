using Phased;
using Phased.Messaging;

namespace Shop;

public static class Brokers
{
    /// <summary>Publishes each committed order on every broker that has a connection string.</summary>
    public static void PublishOrders(this EventsBuilder events, IConfiguration settings)
    {
        if (settings.GetConnectionString("RabbitMq") is { Length: > 0 } uri)
        {
            events.AddRabbitMq(options => options.Uri = new Uri(uri)).AddRabbitMq(Publish);
        }

        if (settings.GetConnectionString("Kafka") is { Length: > 0 } servers)
        {
            events.AddKafka(options => options.BootstrapServers = servers).AddKafka(Publish);
        }

        if (settings.GetConnectionString("Nats") is { Length: > 0 } url)
        {
            events.AddNats(options => options.Url = url).AddNats(Publish);
        }
    }

    private static void Publish(MessagingOptions options)
    {
        options.Service = "shop";
        options.Publish<OrderPlaced>();
    }
}
