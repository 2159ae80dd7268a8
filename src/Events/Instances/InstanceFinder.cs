using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Works out from the service collection which instance of an observer class the user means. It builds nothing.</summary>
internal static class InstanceFinder
{
    public static InstanceSource Find(ObserverClass observerClass, ServiceIndex services, Bus bus)
    {
        var type = observerClass.Type;

        // Another container has registrations of its own, which the collection does not show.
        var isAllListed = bus.Root.GetType().Assembly.GetName().Name == "Microsoft.Extensions.DependencyInjection";
        InstanceSource Unlisted() => isAllListed ? new OwnedInstanceSource(observerClass, bus) : new UnlistedInstanceSource(observerClass, bus);

        // The collection may have grown since this provider was built, and the provider may have been given more than the collection.
        var candidates = services.MayProvide(type).FindAll(c => bus.Root.Serves(c.Service, c.Key) != false);
        if (isAllListed && candidates.Count == 0 && !services.Has(type) && bus.Root.Serves(type, key: null) == true)
        {
            candidates.Add(new Registration(ServiceDescriptor.Scoped(type, scope => scope.GetRequiredService(type)), type, position: null));
        }

        if (candidates.Exists(c => c.IsBuiltByContainer) && Array.Find(observerClass.Dependencies, d => d.Qualifiers.Length > 1) is { } parameter)
        {
            throw new InvalidOperationException(
                $"{TypeNames.Of(type)} is registered, so the container builds it, and would drop all but the first qualifier of '{parameter.Name}'. " +
                "Keep one qualifier there, and add the others with Select.");
        }

        return candidates switch
        {
            [] => Unlisted(),
            [var only] when only.SurelyProvides(type) => new RegisteredInstanceSource(observerClass, only, new(observerClass, bus), bus),
            _ => new UnsettledInstanceSource(observerClass, candidates, Unlisted(), bus),
        };
    }

    /// <summary>Whether a container has a service, or null if it cannot say.</summary>
    public static bool? Serves(this IServiceProvider services, Type type, object? key) => key is null
        ? services.GetService<IServiceProviderIsService>()?.IsService(type)
        : services.GetService<IServiceProviderIsKeyedService>()?.IsKeyedService(type, key);
}
