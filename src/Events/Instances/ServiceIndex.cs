using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>The service collection, arranged for the questions that Phased asks of it.</summary>
internal sealed class ServiceIndex
{
    private readonly Dictionary<(Type, object?), Registration> _last = [];
    private readonly ILookup<Type, Registration> _byImplementation;
    private readonly Registration[] _vagueFactories;

    public ServiceIndex(IServiceCollection services)
    {
        var all = new List<Registration>();
        foreach (var group in services.GroupBy(d => (d.ServiceType, d.ServiceKey)))
        {
            var count = group.Count();
            all.AddRange(group.Select((descriptor, index) => new Registration(descriptor, descriptor.ServiceType, index == count - 1 ? null : index)));
            _last[group.Key] = all[^1];
        }

        all.RemoveAll(r => r.Key == KeyedService.AnyKey);
        _byImplementation = all.ToLookup(r => r.Implementation);
        _vagueFactories = [.. all.Where(r => r.IsFactory && !r.Implementation.IsSealed && r.Implementation != typeof(object))];
    }

    public bool Has(Type service) => _last.ContainsKey((service, null));

    public bool IsSingleton(Type service, object? key) =>
        (_last.GetValueOrDefault((service, key)) ?? (service.IsGenericType ? _last.GetValueOrDefault((service.GetGenericTypeDefinition(), key)) : null))
        ?.Lifetime == ServiceLifetime.Singleton;

    /// <summary>The registrations that give, or whose factories might give, an instance of exactly this class.</summary>
    public List<Registration> MayProvide(Type type)
    {
        var found = _byImplementation[type].Concat(_vagueFactories.Where(r => r.Implementation != type && r.Implementation.IsAssignableFrom(type)));
        if (type.IsGenericType)
        {
            found = found.Concat(_byImplementation[type.GetGenericTypeDefinition()].Select(r => r.Close(type)));
        }

        // A registration of the class as itself that a later one replaced is never asked for.
        return [.. found.Where(r => r.Service != type || r.Position is null)];
    }
}

/// <summary>One service descriptor.</summary>
/// <param name="descriptor">The descriptor.</param>
/// <param name="service">Its service type, closed if it is an open generic.</param>
/// <param name="position">Its place among the registrations of that service, or null if it is the last, which wins.</param>
internal sealed class Registration(ServiceDescriptor descriptor, Type service, int? position)
{
    private const string ReferenceTypes = "Observer classes and their service types are reference types, whose generic code is shared.";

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

    public bool SurelyProvides(Type type) => !IsFactory || (Implementation == type && type.IsSealed);

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = ReferenceTypes)]
    [UnconditionalSuppressMessage("Trimming", "IL2055", Justification = "The container closes the same type when it is asked for the service.")]
    public Registration Close(Type implementation) => new(descriptor, service.MakeGenericType(implementation.GenericTypeArguments), position);

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = ReferenceTypes)]
    public object? Resolve(IServiceProvider scope) => Instance ?? (position, Key) switch
    {
        (null, null) => scope.GetService(service),
        (null, var key) => scope.GetKeyedService(service, key),
        ({ } index, null) => scope.GetServices(service).ElementAt(index),
        ({ } index, var key) => scope.GetKeyedServices(service, key).ElementAt(index),
    };

    public override string ToString() => $"{TypeNames.Of(service)} ({Lifetime}{(Key is null ? "" : $", key {Key}")})";
}
