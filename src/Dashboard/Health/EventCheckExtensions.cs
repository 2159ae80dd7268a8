using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Phased.Health;

namespace Phased;

/// <summary>Adds the health checks of the bus.</summary>
public static class EventCheckExtensions
{
    private const string Options = nameof(EventCheckOptions);

    /// <summary>
    /// Adds the checks <c>phased.queues</c> and <c>phased.outbox</c>, both tagged <c>phased</c>. A stuck queue or an
    /// unreadable outbox is unhealthy. A full queue, an old backlog, dead letters, a call that outlasts a lease and one
    /// database of several that is away are degraded. Without an outbox, that check is healthy. An application that
    /// has a broker, added before or after, also gets <c>phased.brokers</c>, which is degraded by its problems and dead letters.
    /// </summary>
    /// <param name="builder">What <c>AddHealthChecks</c> returned.</param>
    /// <param name="configure">Changes the thresholds.</param>
    public static IHealthChecksBuilder AddEventChecks(this IHealthChecksBuilder builder, Action<EventCheckOptions>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(builder);
        var services = builder.Services;
        if (configure is not null)
        {
            services.Configure(configure);
        }

        if (services.Any(service => service.ServiceType == typeof(QueueCheck)))
        {
            return builder;
        }

        services.AddOptions<EventCheckOptions>()
            .Validate(o => o.MaxQueueStall > TimeSpan.Zero, $"{Options}.{nameof(EventCheckOptions.MaxQueueStall)} must be positive.")
            .Validate(o => o.MaxBacklogAge >= TimeSpan.Zero, $"{Options}.{nameof(EventCheckOptions.MaxBacklogAge)} must not be negative.")
            .Validate(o => o.MaxDeadLetters >= 0, $"{Options}.{nameof(EventCheckOptions.MaxDeadLetters)} must not be negative.")
            .ValidateOnStart();
        services.AddSingleton(root => ActivatorUtilities.CreateInstance<QueueCheck>(root, QueueStalls.QueuesOf(root)));
        services.AddSingleton<BacklogCheck>();
        QueueStalls.AddTo(services);
        AddBrokerCheck(services);
        return builder.AddCheck<QueueCheck>("phased.queues", tags: ["phased"]).AddCheck<BacklogCheck>("phased.outbox", tags: ["phased"]);
    }

    /// <summary>Whether there is a broker is decided when the options are read, since one may be added later.</summary>
    private static void AddBrokerCheck(IServiceCollection services) =>
        services.AddSingleton<BrokerCheck>().Configure<HealthCheckServiceOptions>(checks =>
        {
            if (services.Any(service => service.ServiceType == typeof(MessageBroker)))
            {
                checks.Registrations.Add(new("phased.brokers", root => root.GetRequiredService<BrokerCheck>(), HealthStatus.Degraded, ["phased"]));
            }
        });
}
