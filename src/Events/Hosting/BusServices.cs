using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Puts the bus into a service collection.</summary>
internal static class BusServices
{
    public static Registrations Add(IServiceCollection services)
    {
        if (services.FirstOrDefault(d => d.ServiceType == typeof(Registrations))?.ImplementationInstance is not Registrations registrations)
        {
            services.AddSingleton(registrations = new Registrations(services));
        }

        return registrations;
    }

    public static void AddClosedEvent<T>(IServiceCollection services)
        where T : struct => _ = services;
}
