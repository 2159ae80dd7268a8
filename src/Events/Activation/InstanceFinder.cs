using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Works out from the service collection which instance of an observer class the user means. It builds nothing.</summary>
internal sealed class InstanceFinder(ServiceIndex services, Scopes scopes, PhasedLog log, IBeans? beans = null)
{
    private readonly ConcurrentDictionary<Type, InstanceSource> _found = new();

    // Another container has registrations of its own, which the collection does not show.
    private readonly bool _isAllListed = scopes.Root.GetType().Assembly.GetName().Name == "Microsoft.Extensions.DependencyInjection";

    public InstanceSource Find(ObserverClass observerClass) =>
        _found.GetOrAdd(observerClass.Type, type => beans?.InstancesOf(type) ?? Choose(observerClass));

    public bool IsSingleton(Dependency dependency) => services.IsSingleton(dependency.Type, dependency.ServiceKey);

    private InstanceSource Choose(ObserverClass observerClass)
    {
        var type = observerClass.Type;

        // The collection may have grown since this provider was built, and the provider may have been given more than the collection.
        var candidates = services.MayProvide(type).FindAll(c => scopes.Root.Serves(c.Service, c.Key) != false);
        if (_isAllListed && candidates.Count == 0 && !services.Has(type) && scopes.Root.Serves(type, key: null) == true)
        {
            candidates.Add(new Registration(ServiceDescriptor.Scoped(type, scope => scope.GetRequiredService(type)), type, position: null));
        }

        if (candidates.Exists(c => c.IsBuiltByContainer) && Array.Find(observerClass.Dependencies, d => d.Qualifiers.Length > 1) is { } parameter)
        {
            throw new InvalidOperationException(
                $"{TypeNames.Of(type)} is registered, so the container builds it, and would drop all but the first qualifier " +
                $"of '{parameter.Name}'. Keep one qualifier there, and add the others with Select.");
        }

        return candidates switch
        {
            [] => Unlisted(observerClass),
            [var only] when only.SurelyProvides(type) => new RegisteredInstanceSource(observerClass, only, new(observerClass, scopes), scopes),
            _ => new UnsettledInstanceSource(observerClass, candidates, Unlisted(observerClass), scopes, log),
        };
    }

    private InstanceSource Unlisted(ObserverClass observerClass) =>
        _isAllListed ? new OwnedInstanceSource(observerClass, scopes) : new UnlistedInstanceSource(observerClass, scopes, log);
}
