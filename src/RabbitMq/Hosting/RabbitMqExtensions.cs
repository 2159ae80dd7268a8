using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Connects the bus to other services.</summary>
public static class RabbitMqExtensions
{
    /// <summary>
    /// Publishes and receives events as CloudEvents over RabbitMQ. With an outbox, publishing is durable and duplicate
    /// messages have no effect. Receiving needs a host. Calling it again adds to the same options.
    /// </summary>
    /// <param name="events">What <c>AddEvents()</c> returned.</param>
    /// <param name="configure">Names the broker, this service, and the types to publish and to subscribe to.</param>
    public static EventsBuilder AddRabbitMq(this EventsBuilder events, Action<RabbitMqOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(events);
        ArgumentNullException.ThrowIfNull(configure);
        var services = events.Services;
        services.AddOptions<RabbitMqOptions>().Configure(configure).ValidateOnStart();
        services.TryAddEnumerable(ServiceDescriptor.Singleton<IValidateOptions<RabbitMqOptions>, RabbitMqOptionsValidator>());
        services.TryAddEnumerable(ServiceDescriptor.Singleton<IStartupCheck, SubscriptionCheck>());
        services.TryAddSingleton<Transport>();
        services.AddHostedService<RabbitMqLifetime>();
        EventRegistration.Add(services, configure: null, new RabbitMqModule());
        return events;
    }
}
