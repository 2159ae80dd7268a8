using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>Gets the ordinary services that a look-up or an enumerable asks for, each from the scope that its lifetime needs.</summary>
internal sealed class ServiceResolver(BeanCatalog catalog, OrdinaryServices services, ContextManager contexts)
{
    private readonly ConditionalWeakTable<BeanContext, ConcurrentDictionary<ServiceDescriptor, Lazy<object>>> _shadowed = [];

    /// <summary>Whether a service answers for the point: because no bean matches, or because it replaces those that do.</summary>
    public bool Serves(InjectionPoint point, BeanModel[] matches) => matches.Length == 0 ? services.Has(point) : services.Replaces(point);

    /// <summary>The beans that match, but for those that leave the type to a service that was registered later.</summary>
    public BeanModel[] BeansFor(InjectionPoint point) => services.Replaces(point)
        ? Array.FindAll(catalog.Resolve(point), bean => !bean.IsFallbackFor(point.Type))
        : catalog.Resolve(point);

    public object Get(InjectionPoint point, Owner owner) =>
        ContextFor(services.Lifetimes.Of(point.Type, point.ServiceKey), point, owner).Services
            .GetRequiredKeyedService(point.Type, point.ServiceKey);

    /// <summary>The services that match, without the beans.</summary>
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "The container itself refuses a list of value types under NativeAOT.")]
    public IEnumerable<object?> GetAll(InjectionPoint point, Owner owner)
    {
        var descriptors = services.Lifetimes.All(point.Type, point.ServiceKey).ToList();
        if (catalog.OfType(point.Type).Length > 0)
        {
            var winner = services.IsShadowed(point) ? null : descriptors.LastOrDefault();
            return descriptors.Select(d => d == winner ? Get(point, owner) : GetShadowed(d, ContextFor(d.Lifetime, point, owner)));
        }

        var lifetime = descriptors.Exists(d => d.Lifetime == ServiceLifetime.Scoped)
            ? ServiceLifetime.Scoped
            : services.Lifetimes.Of(point.Type, point.ServiceKey);
        return lifetime is null ? [] : ContextFor(lifetime, point, owner).Services.GetKeyedServices(point.Type, point.ServiceKey);
    }

    private static object Create(ServiceDescriptor descriptor, IServiceProvider scope)
    {
        var service = descriptor.IsKeyedService
            ? descriptor.KeyedImplementationFactory?.Invoke(scope, descriptor.ServiceKey)
            : descriptor.ImplementationFactory?.Invoke(scope);
        service ??= ActivatorUtilities.CreateInstance(
            scope, descriptor.IsKeyedService ? descriptor.KeyedImplementationType! : descriptor.ImplementationType!);
        if (service is IDisposable or IAsyncDisposable)
        {
            DisposalHook.Add(scope, service);
        }

        return service;
    }

    private BeanContext ContextFor(ServiceLifetime? lifetime, InjectionPoint point, Owner owner) => lifetime switch
    {
        ServiceLifetime.Singleton => contexts.Application,
        _ when contexts.RequestOf(owner.Context) is { } request => request,
        ServiceLifetime.Scoped => throw contexts.NotActive(BeanScope.Request, $"Service {TypeNames.Of(point.Type)}"),
        _ => owner.Context,
    };

    /// <summary>Builds a service that the container cannot be asked for, because the beans of its type were registered later.</summary>
    private object GetShadowed(ServiceDescriptor descriptor, BeanContext context) => descriptor switch
    {
        _ when OrdinaryServices.InstanceOf(descriptor) is { } instance => instance,
        { Lifetime: ServiceLifetime.Transient } => Create(descriptor, context.Services),
        _ => _shadowed.GetOrAdd(context, _ => new()).GetOrAdd(descriptor, _ => new(() => Create(descriptor, context.Services))).Value,
    };
}
