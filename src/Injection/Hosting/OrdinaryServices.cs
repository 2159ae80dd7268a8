using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The services that are not beans, as the finished service collection has them.</summary>
internal sealed class OrdinaryServices
{
    private readonly Injector _injector;
    private readonly Exposure _exposure;
    private readonly HashSet<(Type, object?)> _replaced;
    private readonly Dictionary<Bean, ServiceDescriptor> _homes;
    private readonly ConditionalWeakTable<BeanContext, ConcurrentDictionary<ServiceDescriptor, Lazy<object>>> _shadowed = [];

    public OrdinaryServices(Injector injector, BeanServices registrations)
    {
        _injector = injector;
        _exposure = registrations.Exposure;
        Descriptors = [.. registrations.Services.Where(d => !IsBeans(d))];
        Lifetimes = new ServiceLifetimes(Descriptors);

        var all = new ServiceLifetimes(registrations.Services);
        _replaced = [.. _exposure.InOrder.Select(d => (d.ServiceType, d.ServiceKey)).Where(id => all.All(id.ServiceType, id.ServiceKey).LastOrDefault() is not { } last || !IsBeans(last))];
        _homes = _exposure.Homes.Where(home => home.Key.Scope != BeanScope.Dependent && !_replaced.Contains((home.Value.ServiceType, home.Value.ServiceKey))).ToDictionary();
    }

    public ServiceDescriptor[] Descriptors { get; }

    public ServiceLifetimes Lifetimes { get; }

    public bool IsBeans(ServiceDescriptor descriptor) => _exposure.Descriptors.Contains(descriptor);

    /// <summary>Whether a service was registered over the beans, after <c>AddBeans</c>. As everywhere in the container, the last one wins.</summary>
    public bool Replaces(InjectionPoint point) => _replaced.Count > 0 && _replaced.Contains((point.Type, point.ServiceKey));

    /// <summary>The registration in which the container holds a plain scoped bean.</summary>
    public ServiceDescriptor? HomeOf(Bean bean) => bean.Scope == BeanScope.Dependent ? null : _homes.GetValueOrDefault(bean);

    public bool Has(InjectionPoint point) => Lifetimes.Of(point.Type, point.ServiceKey) is not null
        || (point.IsUnqualified && !_exposure.Claims(point.Type) && _injector.Root.GetService<IServiceProviderIsService>()?.IsService(point.Type) == true);

    public bool CanResolve(Dependency service) => service.IsOptional || (!IsClaimedOnly(service) && service.CanResolve(_injector.Root));

    /// <summary>Whether the container would say yes to a parameter that no bean matches, only because its type has beans.</summary>
    public bool IsClaimedOnly(Dependency service) => _exposure.Claims(service.Type) && service.Key is not string && Lifetimes.Of(service) is null;

    /// <summary>Whether a disposable object is a service, which is for the container or the user to dispose.</summary>
    public bool Include(object value, BeanContext home) =>
        (_injector.Contexts.RequestOf(home) is { } request && ContainerInternals.Disposes(request.Services, value))
        || ContainerInternals.Disposes(_injector.Root, value)
        || Array.Exists(Descriptors, d => (d.IsKeyedService ? d.KeyedImplementationInstance : d.ImplementationInstance) == value);

    /// <summary>Whether a bean is given something that belongs to one scope of the container and that a transaction may depend on.</summary>
    public bool AreScopedIn(Bean bean) =>
        (bean.Definition.Producer is not null && bean.Scope <= BeanScope.Request && bean.MayBeDisposable)
        || bean.Wires.Any(wire => wire.Kind == WireKind.Lookup || ((wire.Kind == WireKind.Service || Replaces(wire.Point)) && !IsShared(wire.Parameter.Service)));

    public object? Get(InjectionPoint point, Owner owner) =>
        ContextFor(Lifetimes.Of(point.Type, point.ServiceKey), point, owner).Services.GetRequiredKeyedService(point.Type, point.ServiceKey);

    /// <summary>The services that match, without the beans.</summary>
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "The container itself refuses a list of value types under NativeAOT.")]
    public IEnumerable<object?> GetAll(InjectionPoint point, Owner owner)
    {
        var descriptors = Lifetimes.All(point.Type, point.ServiceKey).ToList();
        if (_injector.Catalog.OfType(point.Type).Length > 0)
        {
            return descriptors.Select(d => d == descriptors[^1] && Replaces(point) ? Get(point, owner) : Shadowed(d, ContextFor(d.Lifetime, point, owner)));
        }

        var lifetime = descriptors.Exists(d => d.Lifetime == ServiceLifetime.Scoped) ? ServiceLifetime.Scoped : Lifetimes.Of(point.Type, point.ServiceKey);
        return lifetime is null ? [] : ContextFor(lifetime, point, owner).Services.GetKeyedServices(point.Type, point.ServiceKey);
    }

    // A unit of work is found through the async flow, whichever scope its ITransactions came from.
    private bool IsShared(Dependency service) =>
        Lifetimes.Of(service) == ServiceLifetime.Singleton || service.Type == typeof(ITransactions) || service.Type == typeof(RequestContextController);

    private BeanContext ContextFor(ServiceLifetime? lifetime, InjectionPoint point, Owner owner) => lifetime switch
    {
        ServiceLifetime.Singleton => _injector.Contexts.Application,
        ServiceLifetime.Scoped => _injector.Contexts.RequestOf(owner.Context) ?? _injector.Contexts.Require(BeanScope.Request, $"Service {TypeNames.Of(point.Type)}"),
        _ => _injector.Contexts.RequestOf(owner.Context) ?? owner.Context,
    };

    /// <summary>Builds a service that the container cannot be asked for, because the beans of its type stand in front of it.</summary>
    private object Shadowed(ServiceDescriptor descriptor, BeanContext context)
    {
        var isKeyed = descriptor.IsKeyedService;
        if ((isKeyed ? descriptor.KeyedImplementationInstance : descriptor.ImplementationInstance) is { } instance)
        {
            return instance;
        }

        object Create()
        {
            var service = (isKeyed ? descriptor.KeyedImplementationFactory?.Invoke(context.Services, descriptor.ServiceKey) : descriptor.ImplementationFactory?.Invoke(context.Services))
                ?? ActivatorUtilities.CreateInstance(context.Services, (isKeyed ? descriptor.KeyedImplementationType : descriptor.ImplementationType)!);
            if (service is IDisposable or IAsyncDisposable)
            {
                DisposalHook.Add(context.Services, service);
            }

            return service;
        }

        return descriptor.Lifetime == ServiceLifetime.Transient ? Create() : _shadowed.GetOrAdd(context, _ => new()).GetOrAdd(descriptor, _ => new(Create)).Value;
    }
}
