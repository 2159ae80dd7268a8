using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>One service descriptor.</summary>
/// <param name="descriptor">The descriptor.</param>
/// <param name="service">Its service type, closed if it is an open generic.</param>
/// <param name="position">Its place among the registrations of that service, or null if it is the last, which wins.</param>
internal sealed class Registration(ServiceDescriptor descriptor, Type service, int? position)
{
    private const string ReferenceTypes = "Observer classes and their service types are reference types, whose generic code is shared.";

    public ServiceDescriptor Descriptor => descriptor;

    public Type Service => service;

    public object? Key => descriptor.ServiceKey;

    public int? Position => position;

    public ServiceLifetime Lifetime => descriptor.Lifetime;

    public object? Instance => descriptor.IsKeyedService ? descriptor.KeyedImplementationInstance : descriptor.ImplementationInstance;

    public bool IsFactory => Factory is not null;

    public bool IsBuiltByContainer => !IsFactory && Instance is null;

    /// <summary>The class of the instances, or for a factory the most that its delegate's type tells.</summary>
    public Type Implementation => field ??=
        Instance?.GetType()
        ?? (descriptor.IsKeyedService ? descriptor.KeyedImplementationType : descriptor.ImplementationType)
        ?? (Factory!.GetType().GenericTypeArguments[^1] is var declared && service.IsAssignableFrom(declared) ? declared : service);

    private Delegate? Factory => descriptor.IsKeyedService ? descriptor.KeyedImplementationFactory : descriptor.ImplementationFactory;

    /// <summary>The class itself, or a proxy that a mocking or interception library derived from it at run time.</summary>
    public static bool IsOf(Type observerClass, object? instance) =>
        instance?.GetType() is { } type && (type == observerClass || (type.BaseType == observerClass && type.Assembly.IsDynamic));

    public bool SurelyProvides(Type type) => !IsFactory || (Implementation == type && type.IsSealed);

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = ReferenceTypes)]
    [UnconditionalSuppressMessage("Trimming", "IL2055", Justification = "The container closes the same type when it is asked for the service.")]
    public Registration Close(Type implementation) => new(descriptor, service.MakeGenericType(implementation.GenericTypeArguments), position);

    /// <summary>Returns what the registration gives in a scope, or null if that is not of the observer class.</summary>
    public object? Resolve(IServiceProvider scope, Type observerClass)
    {
        var instance = Instance
            ?? (position is { } index ? All(scope).ElementAtOrDefault(index) : Key is null ? scope.GetService(service) : scope.GetKeyedService(service, Key));

        // Places shift where the container also lists open generic registrations, or registrations of its own.
        return IsOf(observerClass, instance) ? instance : !IsFactory ? FirstOf(scope, observerClass) : null;
    }

    public override string ToString() => $"{TypeNames.Of(service)} ({Lifetime}{(Key is null ? "" : $", key {Key}")})";

    private object? FirstOf(IServiceProvider scope, Type observerClass) => All(scope).FirstOrDefault(instance => IsOf(observerClass, instance));

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = ReferenceTypes)]
    private IEnumerable<object?> All(IServiceProvider scope) => Key is null ? scope.GetServices(service) : scope.GetKeyedServices(service, Key);
}
