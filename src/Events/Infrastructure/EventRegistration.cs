using System.ComponentModel;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Infrastructure;

/// <summary>For generated code: the body of <c>AddEvents</c>.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class EventRegistration
{
    /// <summary>Adds the bus if it is not there, and those of the modules that it does not have.</summary>
    /// <param name="services">The application's services.</param>
    /// <param name="configure">Changes the options, if given.</param>
    /// <param name="modules">The modules of the calling project and of all that it references.</param>
    public static EventsBuilder Add(IServiceCollection services, Action<EventOptions>? configure, params EventModule[] modules)
    {
        ArgumentNullException.ThrowIfNull(services);
        var registrations = BusServices.Add(services);
        if (configure is not null)
        {
            services.Configure(configure);
        }

        foreach (var module in modules)
        {
            if (!registrations.Modules.Exists(known => known.GetType() == module.GetType()))
            {
                registrations.Modules.Add(module);
                module.DescribeTypes(new KnownTypes(registrations));

                // Makes the method reachable for NativeAOT without running it.
                GC.KeepAlive(new Action<EventModule>(module.NameTypeArguments));
            }
        }

        return new EventsBuilder(services, registrations);
    }
}
