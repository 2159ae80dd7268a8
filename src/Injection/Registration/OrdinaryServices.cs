using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>What the finished service collection says about the services that are not beans.</summary>
internal sealed class OrdinaryServices
{
    private readonly IServiceProvider _root;
    private readonly BeanDescriptors _beans;
    private readonly HashSet<(Type, object?)> _replaced;
    private readonly HashSet<(Type, object?)> _shadowed;
    private readonly Dictionary<BeanModel, ServiceDescriptor> _heldByContainer;

    public OrdinaryServices(IServiceProvider root, IServiceCollection services, BeanDescriptors beans)
    {
        _root = root;
        _beans = beans;
        Descriptors = [.. services.Where(d => !beans.Contains(d))];
        Lifetimes = new ServiceLifetimes(Descriptors);

        var all = new ServiceLifetimes(services);
        bool IsReplaced(ServiceDescriptor d) => all.All(d.ServiceType, d.ServiceKey).LastOrDefault() is not { } last || !IsOfBean(last);
        _replaced = [.. beans.InOrder.Where(IsReplaced).Select(d => (d.ServiceType, d.ServiceKey))];
        _shadowed = [.. beans.InOrder.Select(d => (d.ServiceType, d.ServiceKey)).Except(_replaced)];
        _heldByContainer = beans.OfPlainBeans.Where(p => p.Key.Scope != BeanScope.Dependent && !IsReplaced(p.Value)).ToDictionary();
    }

    public ServiceDescriptor[] Descriptors { get; }

    public ServiceLifetimes Lifetimes { get; }

    /// <summary>The object that was registered, if the descriptor has one instead of a class or a factory.</summary>
    public static object? InstanceOf(ServiceDescriptor descriptor) =>
        descriptor.IsKeyedService ? descriptor.KeyedImplementationInstance : descriptor.ImplementationInstance;

    public bool IsOfBean(ServiceDescriptor descriptor) => _beans.Contains(descriptor);

    /// <summary>Whether a service was registered over the beans, after <c>AddBeans</c>. The last registration wins.</summary>
    public bool Replaces(InjectionPoint point) => _replaced.Count > 0 && _replaced.Contains((point.Type, point.ServiceKey));

    /// <summary>Whether the container answers with beans, so that it cannot be asked for a service that was registered earlier.</summary>
    public bool IsShadowed(InjectionPoint point) => _shadowed.Contains((point.Type, point.ServiceKey));

    /// <summary>The registration in which the container holds a plain scoped bean. Null for any other bean.</summary>
    public ServiceDescriptor? HolderOf(BeanModel bean) =>
        bean.Scope == BeanScope.Dependent ? null : _heldByContainer.GetValueOrDefault(bean);

    public bool Has(InjectionPoint point) => Lifetimes.Of(point.Type, point.ServiceKey) is not null
        || (point.IsUnqualified && !_beans.Claims(point.Type)
            && _root.GetService<IServiceProviderIsService>()?.IsService(point.Type) == true);

    public bool CanResolve(Dependency service) => service.IsOptional || (!IsClaimedOnly(service) && service.CanResolve(_root));

    /// <summary>Whether the container would say yes to a parameter that no bean matches, only because its type has beans.</summary>
    public bool IsClaimedOnly(Dependency service) =>
        _beans.Claims(service.Type) && service.Key is not string && Lifetimes.Of(service) is null;

    /// <summary>Whether a bean is given something that belongs to one scope, and that a transaction may depend on.</summary>
    public bool AreScopedIn(BeanModel bean) =>
        (bean.Definition.Producer is not null && bean.Scope <= BeanScope.Request && bean.MayBeDisposable)
        || bean.Parameters.Any(p => p.Kind == ParameterKind.Lookup || (IsService(p) && !IsShared(p.Service)));

    private bool IsService(BeanParameter parameter) => parameter.Kind == ParameterKind.Service || Replaces(parameter.Point);

    // A unit of work is found through the async flow, whichever scope its ITransactions came from.
    private bool IsShared(Dependency service) => Lifetimes.Of(service) == ServiceLifetime.Singleton
        || service.Type == typeof(ITransactions)
        || service.Type == typeof(RequestContextController);
}
