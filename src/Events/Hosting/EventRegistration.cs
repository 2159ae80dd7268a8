using System.ComponentModel;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Infrastructure;

/// <summary>For generated code: the body of <c>AddEvents</c>.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class EventRegistration
{
    /// <summary>Adds the bus if it is not there, and the modules that it does not have yet.</summary>
    /// <param name="services">The application's services.</param>
    /// <param name="configure">Changes the options, if given.</param>
    /// <param name="module">The module of the calling project.</param>
    public static EventsBuilder Add(IServiceCollection services, Action<EventOptions>? configure, EventModule module)
    {
        ArgumentNullException.ThrowIfNull(services);
        var registrations = EventServices.Add(services);
        if (configure is not null)
        {
            services.Configure(configure);
        }

        Add(registrations, module);
        return new EventsBuilder(services, registrations);
    }

    private static void Add(Registrations registrations, EventModule module)
    {
        if (registrations.Modules.Exists(known => known.GetType() == module.GetType()))
        {
            return;
        }

        registrations.Modules.Add(module);
        module.DescribeTypes(new KnownTypes(registrations));

        // Makes the method reachable for NativeAOT without running it.
        GC.KeepAlive(new Action<EventModule>(module.NameTypeArguments));
        foreach (var referenced in module.References())
        {
            Add(registrations, referenced);
        }
    }
}
