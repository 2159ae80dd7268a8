using Microsoft.Extensions.Diagnostics.HealthChecks;
using Phased.Messaging;
using Phased.Testing;

namespace Phased.Tests;

/// <summary>Is subscribed to, and has no observer.</summary>
[EventName("tide.turned")]
public sealed record TideTurned;

/// <summary>Two services without an outbox: a ship that publishes crates, and a port that subscribes to them.</summary>
public sealed class Harbour(Site ship, Site port) : IAsyncDisposable
{
    public Site Ship => ship;

    public Site Port => port;

    public Dock Dock => port.Get<Dock>();

    public static Task<Harbour> InMemoryAsync(Action<IServiceCollection>? services = null, Action<WebApplication>? map = null)
    {
        var broker = new InMemoryBroker();
        return StartAsync(events => events.UseInMemoryBroker(broker), services, map);
    }

    /// <param name="connect">Leads both services to their broker.</param>
    /// <param name="services">For the port.</param>
    /// <param name="map">For the port.</param>
    public static async Task<Harbour> StartAsync(
        Action<EventsBuilder> connect, Action<IServiceCollection>? services = null, Action<WebApplication>? map = null)
    {
        var port = await Site.StartAsync(
            all =>
            {
                all.AddHealthChecks().AddEventChecks();
                connect(all.AddLibrary().AddDashboard().AddRabbitMq(Subscribe));
                services?.Invoke(all);
            },
            map);
        var ship = await Site.StartAsync(all =>
        {
            connect(all.AddLibrary().AddDashboard().AddRabbitMq(Publish));
            all.AddHealthChecks().AddEventChecks();
        });
        ship.Get<Dock>().Accepts = _ => true;
        return new(ship, port);
    }

    public static void Subscribe(RabbitMqOptions options)
    {
        options.Service = "port";
        options.Subscribe<CrateLanded>(maxAttempts: 1);
    }

    public static void Publish(RabbitMqOptions options)
    {
        options.Service = "ship";
        options.Publish<CrateLanded>(p => p.Format = MessageFormat.CloudEventsBinary);
    }

    public static async Task<HealthReportEntry> CheckAsync(Site site) =>
        (await site.Get<HealthCheckService>().CheckHealthAsync()).Entries["phased.brokers"];

    public Task<long> CountAsync() => port.Get<MessageBroker>().CountDeadLettersAsync(default);

    /// <summary>Ships crates that the dock refuses, each once the one before is a dead letter.</summary>
    public async Task StrandAsync(params IEnumerable<string> labels)
    {
        var expected = await CountAsync();
        foreach (var label in labels)
        {
            await ship.FireAsync(new CrateLanded(label));
            expected++;
            await Deadline.UntilAsync(async () => await CountAsync() == expected);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await ship.DisposeAsync();
        await port.DisposeAsync();
    }
}
