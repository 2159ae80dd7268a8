using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>One way to ask a container for an instance of an observer class.</summary>
internal sealed class ServiceRoute(Type observerClass, Type service, Func<IServiceProvider, IEnumerable<object?>> ask)
{
    private const string ReferenceTypes = "Observer classes and their service types are reference types, whose generic code is shared.";

    /// <summary>The class, its base classes and its interfaces, without those that say nothing about an object.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "An interface that was trimmed is not registered.")]
    public static IEnumerable<Type> ServiceTypesOf(Type observerClass)
    {
        for (var type = observerClass; type is not null && type != typeof(object); type = type.BaseType)
        {
            yield return type;
        }

        foreach (var type in observerClass.GetInterfaces().OrderBy(type => type.FullName, StringComparer.Ordinal))
        {
            // A container answers a collection's interface with all the services of its element type.
            var isCollection = type.Namespace?.StartsWith("System.Collections", StringComparison.Ordinal) == true;
            if (!isCollection && type != typeof(IDisposable) && type != typeof(IAsyncDisposable))
            {
                yield return type;
            }
        }
    }

    public static ServiceRoute Default(Type observerClass, Type service) => new(observerClass, service, scope => [scope.GetService(service)]);

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = ReferenceTypes)]
    public static ServiceRoute AmongAll(Type observerClass, Type service) => new(observerClass, service, scope => scope.GetServices(service));

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = ReferenceTypes)]
    public static ServiceRoute AmongKeyed(Type observerClass, Type service) =>
        new(observerClass, service, scope => scope is IKeyedServiceProvider ? scope.GetKeyedServices(service, KeyedService.AnyKey) : []);

    /// <summary>Returns null if it gives no instance of the class in this scope.</summary>
    public object? Resolve(IServiceProvider scope) => ask(scope).FirstOrDefault(instance => Registration.IsOf(observerClass, instance));

    public override string ToString() => TypeNames.Of(service);
}
