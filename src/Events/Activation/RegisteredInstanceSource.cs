using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>A class that the user registered: observers run on the container's instance.</summary>
internal sealed class RegisteredInstanceSource(
    ObserverClass observerClass, Registration registration, OwnedInstanceSource fallback, Scopes scopes) : InstanceSource
{
    private object? _singleton = registration.Instance;

    public Registration Registration => registration;

    public override bool IsSingleton => registration.Lifetime == ServiceLifetime.Singleton;

    public static string Unreadable(Type observerClass) =>
        $"{TypeNames.Of(observerClass)} has an IfExists observer, but this container does not show which instances it holds. " +
        "Remove IfExists, use Microsoft's container, or do not register the class.";

    public override object? Get(IServiceProvider scope)
    {
        if (IsSingleton)
        {
            return _singleton ??= registration.Resolve(scopes.Root, observerClass.Type)
                ?? throw new InvalidOperationException(
                    $"The observers of {TypeNames.Of(observerClass.Type)} have no instance: {registration} did not give one.");
        }

        // A factory may choose another class in this scope.
        return registration.Resolve(scope, observerClass.Type) ?? fallback.Get(scope);
    }

    public override object? FindExisting(IServiceProvider scope)
    {
        if (IsSingleton)
        {
            return _singleton ??= FindAmong(ContainerInternals.Singletons(scopes.Root));
        }

        return scopes.IsLive(scope) ? FindAmong(ContainerInternals.ScopedInstances(scope)) : null;
    }

    public override IEnumerable<string> FindFaults(ObserverDefinition observer)
    {
        var name = TypeNames.Of(observerClass.Type);
        if (observer.IfExists && registration.Lifetime == ServiceLifetime.Transient)
        {
            yield return $"Observer {name}.{observer.MethodName} is IfExists, but {name} is transient, so no scope ever holds one. " +
                "Make it scoped or a singleton.";
        }
        else if (observer.IfExists && registration.Instance is null && !ContainerInternals.CanRead(scopes.Root))
        {
            yield return Unreadable(observerClass.Type);
        }

        // A keyed class may take its key, or services under that key, which only the container understands.
        var parameters = registration is { IsBuiltByContainer: true, Key: null } ? observerClass.Dependencies : [];
        foreach (var missing in scopes.Root.FindMissing(parameters, $"The constructor of observer class {name}"))
        {
            yield return missing;
        }
    }

    private object? FindAmong(IEnumerable<object?>? held) =>
        (held ?? throw new InvalidOperationException(Unreadable(observerClass.Type)))
            .FirstOrDefault(instance => Registration.IsOf(observerClass.Type, instance));
}
