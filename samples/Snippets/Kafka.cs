using Confluent.Kafka;
using Phased;
using Phased.Messaging;
using Snippets.RabbitMq;

namespace Snippets.Kafka;

public static class Setup
{
    public static void Connect(IServiceCollection services, IConfiguration configuration)
    {
        services.AddEvents().AddPersistence<ShopDb>().AddKafka(o =>
        {
            o.BootstrapServers = configuration.GetConnectionString("Kafka");
            o.Service = "shop";
            o.Publish<OrderPlaced>();
            o.Subscribe<PaymentTaken>();
        });
    }

    public static void SignIn(KafkaOptions o, IConfiguration configuration)
    {
        o.Client.SecurityProtocol = SecurityProtocol.SaslSsl;
        o.Client.SaslMechanism = SaslMechanism.ScramSha512;
        o.Client.SaslUsername = "shop";
        o.Client.SaslPassword = configuration["Kafka:Password"];
    }

    public static void ReadANeighbour(KafkaOptions o)
    {
        o.Subscribe<StockChanged>(s => { s.Topic = "stock"; s.Format = MessageFormat.PlainJson; });
    }
}
