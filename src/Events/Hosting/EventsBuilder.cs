using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Adds features to the bus. <c>services.AddEvents()</c> returns it.</summary>
public sealed class EventsBuilder
{
    internal EventsBuilder(IServiceCollection services, Registrations registrations)
    {
        Services = services;
        Registrations = registrations;
    }

    /// <summary>The collection that the bus was added to.</summary>
    public IServiceCollection Services { get; }

    internal Registrations Registrations { get; }

    /// <summary>Wraps every observer call in <typeparamref name="T"/>. The first one added is the outermost.</summary>
    /// <typeparam name="T">Resolved from the scope of the call. It is scoped unless it is already registered.</typeparam>
    public EventsBuilder AddMiddleware<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] T>()
        where T : class, IObserverMiddleware
    {
        Services.TryAddScoped<T>();
        if (!Registrations.Middleware.Contains(typeof(T)))
        {
            Registrations.Middleware.Add(typeof(T));
        }

        return this;
    }

    /// <summary>Has the relays of <typeparamref name="T"/> publish committed events to other services. A second call adds nothing.</summary>
    /// <typeparam name="T">A singleton, which is registered unless it is already. Its constructor must not fire.</typeparam>
    [Experimental(Seams.DiagnosticId)]
    public EventsBuilder AddRelays<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] T>()
        where T : class, IRelaySource
    {
        Services.TryAddSingleton<T>();
        EventRegistration.Add(Services, configure: null, new RelayModule<T>());
        return this;
    }
}
