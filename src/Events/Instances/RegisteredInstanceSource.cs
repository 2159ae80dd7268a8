using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>A class that the user registered: observers run on the container's instance.</summary>
internal sealed class RegisteredInstanceSource(ObserverClass observerClass, Registration registration, Bus bus) : InstanceSource
{
    private readonly OwnedInstanceSource _fallback = new(observerClass, bus);
    private object? _singleton = registration.Instance;

    public override bool IsSingleton => registration.Lifetime == ServiceLifetime.Singleton;

    /// <summary>The class itself, or a proxy that a mocking or interception library derived from it at run time.</summary>
    public static bool IsOf(Type observerClass, object? instance) =>
        instance?.GetType() is { } type && (type == observerClass || (type.BaseType == observerClass && type.Assembly.IsDynamic));

    public override object? Get(IServiceProvider scope)
    {
        if (IsSingleton)
        {
            return _singleton ??= registration.Resolve(bus.Root);
        }

        // A factory may choose another class in this scope.
        var instance = registration.Resolve(scope);
        return IsOf(observerClass.Type, instance) ? instance : _fallback.Get(scope);
    }

    public override object? FindExisting(IServiceProvider scope)
    {
        if (IsSingleton)
        {
            return _singleton ??= ContainerInternals.Singletons(bus.Root).FirstOrDefault(IsInstance);
        }

        return bus.Scopes.IsLive(scope) ? ContainerInternals.ScopedInstances(scope).FirstOrDefault(IsInstance) : null;
    }

    public override IEnumerable<string> FindFaults(ObserverDefinition observer)
    {
        var name = TypeNames.Of(observerClass.Type);
        if (observer.IfExists && registration.Lifetime == ServiceLifetime.Transient)
        {
            yield return $"Observer {name}.{observer.MethodName} is IfExists, but {name} is transient, so no scope ever holds one. Make it scoped or a singleton.";
        }
        else if (observer.IfExists && !ContainerInternals.CanRead(bus.Root))
        {
            yield return $"Observer {name}.{observer.MethodName} is IfExists, but this container does not show which instances it holds. " +
                         "Use Microsoft's container, or do not register the class.";
        }

        foreach (var parameter in observerClass.Dependencies.Where(d => d.Qualifiers.Length > 1 && registration.IsBuiltByContainer))
        {
            yield return $"{name} is registered, so the container builds it, and would drop all but the first qualifier of '{parameter.Name}'. " +
                         "Keep one qualifier there, and add the others with Select.";
        }
    }

    private bool IsInstance(object? candidate) => IsOf(observerClass.Type, candidate);
}
