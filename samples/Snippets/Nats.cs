using NATS.Client.Core;
using Phased;
using Phased.Messaging;
using Snippets.RabbitMq;

namespace Snippets.Nats;

public static class Setup
{
    public static void Connect(IServiceCollection services, IConfiguration configuration)
    {
        services.AddEvents().AddPersistence<ShopDb>().AddNats(o =>
        {
            o.Url = configuration.GetConnectionString("Nats");
            o.Service = "shop";
            o.Publish<OrderPlaced>();
            o.Subscribe<PaymentTaken>();
        });
    }

    public static void Tune(NatsOptions o)
    {
        o.ClientOptions = new NatsOpts { TlsOpts = new() { CaFile = "ca.pem" }, AuthOpts = new() { CredsFile = "shop.creds" } };
        o.ConfigureStream = stream => stream.MaxAge = TimeSpan.FromDays(3);
    }
}
