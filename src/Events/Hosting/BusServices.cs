using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Puts the bus into a service collection.</summary>
internal static class BusServices
{
    public static Registrations Add(IServiceCollection services)
    {
        if (services.FirstOrDefault(d => d.ServiceType == typeof(Registrations))?.ImplementationInstance is Registrations existing)
        {
            return existing;
        }

        var registrations = new Registrations(services);
        services.AddSingleton(registrations);
        services.AddOptions();
        services.AddSingleton<IValidateOptions<EventOptions>, EventOptionsValidator>();
        services.AddSingleton(root => new Bus(root, registrations));
        services.AddHostedService<BusLifetime>();
        services.AddSingleton<IStartupCheck, MiddlewareCheck>();
        services.AddScoped<OwnedInstances>();
        services.AddScoped<RootScope.Marker>();
        services.AddTransient<DisposalHook>();

        // Transient, so that a service of any lifetime can take one, and each learns the scope that it was built in.
        services.AddTransient(typeof(IEvent<>), typeof(Event<>));
        services.AddSingleton(typeof(UsualPlan<>));
        services.AddKeyedTransient(typeof(IEvent<>), KeyedService.AnyKey, typeof(QualifiedEvent<>));
        services.AddTransient<ITransactions>(scope => new ScopeTransactions(scope.GetRequiredService<Bus>(), scope, resource: null));
        return registrations;
    }

    public static void AddClosedEvent<T>(IServiceCollection services)
        where T : struct
    {
        services.AddTransient<IEvent<T>, Event<T>>();
        services.AddSingleton<UsualPlan<T>>();
        services.AddKeyedTransient<IEvent<T>, QualifiedEvent<T>>(KeyedService.AnyKey);
    }
}
