using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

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
        services.TryAddSingleton(root =>
            new RabbitMqLog(root.GetService<ILoggerFactory>()?.CreateLogger("Phased.RabbitMq") ?? NullLogger.Instance));
        services.TryAddSingleton<MessageFormat>();
        services.TryAddSingleton<Connections>();
        services.TryAddSingleton<Topology>();
        services.TryAddSingleton<Sender>();
        services.TryAddSingleton<OwnEvents>();
        services.TryAddSingleton<MessageFirer>();
        services.TryAddSingleton<DeadLetterQueue>();
        services.TryAddSingleton<QueueReaders>();
        services.AddHostedService<RabbitMqLifetime>();
        return events.AddRelay<RabbitMqPublisher>();
    }
}
