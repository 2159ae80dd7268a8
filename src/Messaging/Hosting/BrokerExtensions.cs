using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Connects the bus to a broker for which Phased has no package.</summary>
public static class BrokerExtensions
{
    /// <summary>
    /// Publishes and receives events through a transport. Calling it again with the same options' type adds to those options.
    /// </summary>
    /// <typeparam name="TOptions">The transport's own class of options.</typeparam>
    /// <param name="events">What <c>AddEvents()</c> returned.</param>
    /// <param name="configure">Names the broker, this service, and the types to publish and to subscribe to.</param>
    /// <param name="createDriver">Is given the options and the root provider.</param>
    [Experimental(Seams.DiagnosticId)]
    public static EventsBuilder AddBroker<TOptions>(
        this EventsBuilder events, Action<TOptions> configure, Func<TOptions, IServiceProvider, BrokerDriver> createDriver)
        where TOptions : MessagingOptions, new()
    {
        ArgumentNullException.ThrowIfNull(events);
        ArgumentNullException.ThrowIfNull(configure);
        ArgumentNullException.ThrowIfNull(createDriver);
        var services = events.Services;
        services.AddOptions<TOptions>().Configure(configure).ValidateOnStart();
        if (services.Any(service => service.ServiceType == typeof(Outbound<TOptions>)))
        {
            return events;
        }

        services.AddSingleton<IValidateOptions<TOptions>>(root => new OptionsValidator<TOptions>(createDriver, root));
        services.AddSingleton(
            root => new Outbound<TOptions>(createDriver(root.GetRequiredService<IOptions<TOptions>>().Value, root), root));
        services.AddSingleton<Inbound<TOptions>>();
        services.AddHostedService(root => root.GetRequiredService<Inbound<TOptions>>());
        services.AddSingleton(root => root.GetRequiredService<Inbound<TOptions>>().Admin);
        services.AddSingleton<IStartupCheck, SubscriptionCheck<TOptions>>();
        return events.AddRelays<Outbound<TOptions>>();
    }
}
