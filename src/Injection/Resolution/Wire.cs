using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>One parameter, resolved against the beans.</summary>
internal sealed class Wire
{
    private readonly Bean? _holder;
    private bool? _isLazy;

    /// <param name="parameter">The parameter.</param>
    /// <param name="holder">The bean that needs it to be built, if any.</param>
    /// <param name="catalog">The beans.</param>
    public Wire(BeanPoint parameter, Bean? holder, BeanCatalog catalog)
    {
        var service = parameter.Service;
        _holder = holder;
        Parameter = parameter;
        Point = new InjectionPoint(service.Type, service.Qualifiers, parameter);
        if (parameter.IsGiven || service.Type == typeof(InjectionPoint) || service.Key is not null)
        {
            Kind = parameter.IsGiven ? WireKind.Given : service.Key is null ? WireKind.InjectionPoint : WireKind.Service;
            return;
        }

        Beans = parameter.New is { } fresh ? [catalog.Fresh(fresh)] : catalog.Resolve(Point);
        Kind = Beans.Length > 0 ? WireKind.Bean : WireKind.Service;
        if (Beans.Length == 0 && parameter.Element is { } element)
        {
            var point = new InjectionPoint(element.Type, service.Qualifiers, parameter);
            var isLookup = service.Type.GetGenericTypeDefinition() == typeof(IInstance<>);
            if (isLookup || catalog.OfType(element.Type).Length > 0)
            {
                (Kind, Point, Beans) = isLookup ? (WireKind.Lookup, point, []) : (WireKind.Many, point, catalog.Resolve(point));
            }
        }
    }

    public BeanPoint Parameter { get; }

    public InjectionPoint Point { get; }

    public WireKind Kind { get; }

    /// <summary>The beans that are built with the holder. More than one of <see cref="WireKind.Bean"/> is an ambiguity.</summary>
    public Bean[] Beans { get; } = [];

    /// <summary>Whether the parameter closes a cycle, which a proxy then breaks.</summary>
    public bool IsLazy => _isLazy ??= this is { Kind: WireKind.Bean, Beans: [{ Scope: not BeanScope.Dependent } bean], _holder: { } holder }
        && bean.ProxyOf(Point.Type) is not null
        && bean.Reach.Contains(holder);

    /// <summary>Whether the container builds this bean and all that it holds, which it does faster.</summary>
    public bool IsPlain { get; set; }

    /// <summary>Asks the container. A product may be null.</summary>
    public object? Resolve(IServiceProvider scope) => Kind != WireKind.Bean ? Parameter.Service.Resolve(scope) ?? Parameter.Default
        : Parameter.Service.ServiceKey is { } key ? scope.GetKeyedService(Point.Type, key)
        : scope.GetService(Point.Type);
}

/// <summary>Where the argument of a parameter comes from.</summary>
internal enum WireKind
{
    Bean,
    Service,

    /// <summary>An <see cref="IInstance{T}"/>.</summary>
    Lookup,

    /// <summary>An <see cref="IEnumerable{T}"/> of beans.</summary>
    Many,
    InjectionPoint,

    /// <summary>A decorator's delegate, or what a disposer ends.</summary>
    Given,
}
