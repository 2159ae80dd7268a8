using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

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
}
