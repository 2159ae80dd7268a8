using Layered.Application;
using Layered.Domain;
using Layered.Infrastructure;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;
using Phased.Testing;

namespace Layered.Tests;

/// <summary>Stands in for the neighbouring service.</summary>
public static class Billing
{
    public static async Task<IHost> StartAsync(InMemoryBroker broker)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);

        // AddEvents finds the ordering service's observers here too. Even when they are turned off, the durable ones need an outbox.
        var database = Guid.NewGuid().ToString();
        builder.Services.AddDbContext<OrderingDb>(options => options.UseInMemoryDatabase(database));
        var events = builder.Services.AddEvents(options => options.ObserverFilter = _ => false).AddPersistence<OrderingDb>();
        events.UseInMemoryBroker(broker).AddRabbitMq(options =>
        {
            options.Service = "billing";
            options.Subscribe<OrderPlaced>();
            options.Publish<PaymentTaken>();
        });
        var host = builder.Build();
        await host.StartAsync();
        return host;
    }

    /// <summary>Listens from the call on, so make it before the event is caused.</summary>
    public static Task<T> NextAsync<T>(this IServiceProvider service, CancellationToken token)
        where T : notnull => service.GetRequiredService<IEvent<T>>().ListenAsync(token).FirstAsync(token).AsTask();
}
