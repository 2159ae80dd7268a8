using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>One parameter, field or property, resolved against the beans.</summary>
internal sealed class BeanParameter
{
    private readonly BeanModel? _holder;
    private bool? _closesCycle;

    /// <summary>The holder is the bean that needs the parameter in order to be built, if any.</summary>
    public BeanParameter(BeanPoint declaration, BeanCatalog catalog, BeanModel? holder = null)
    {
        _holder = holder;
        Declaration = declaration;
        Point = new InjectionPoint(Service.Type, Service.Qualifiers, declaration, holder);
        Kind = declaration switch
        {
            { IsGiven: true } => ParameterKind.Given,
            { Service.Key: not null } => ParameterKind.Service,
            _ when Service.Type == typeof(InjectionPoint) => ParameterKind.InjectionPoint,
            _ => ParameterKind.Bean,
        };
        if (Kind != ParameterKind.Bean)
        {
            return;
        }

        Beans = declaration.DefineNew is { } defineNew ? [catalog.NewBean(defineNew())] : catalog.Resolve(Point);
        Kind = Beans.Length > 0 ? ParameterKind.Bean : ParameterKind.Service;
        if (Beans.Length == 0 && declaration.Element is { } element)
        {
            var point = new InjectionPoint(element.Type, Service.Qualifiers, declaration, holder);
            if (Service.Type.GetGenericTypeDefinition() == typeof(IInstance<>))
            {
                (Kind, Point) = (ParameterKind.Lookup, point);
            }
            else if (catalog.OfType(element.Type).Length > 0)
            {
                (Kind, Point, Beans) = (ParameterKind.Enumerable, point, catalog.Resolve(point));
            }
        }
    }

    public BeanPoint Declaration { get; }

    public Dependency Service => Declaration.Service;

    public InjectionPoint Point { get; }

    public ParameterKind Kind { get; }

    /// <summary>The beans that are built with the holder. More than one of <see cref="ParameterKind.Bean"/> is an ambiguity.</summary>
    public BeanModel[] Beans { get; } = [];

    /// <summary>Whether the parameter closes a cycle, which a proxy then breaks.</summary>
    public bool ClosesCycle => _closesCycle ??= Kind == ParameterKind.Bean
        && _holder is not null
        && Beans is [{ Scope: not BeanScope.Dependent } bean]
        && bean.Definition.ProxyOf(Point.Type) is not null
        && bean.AllDependencies.Contains(_holder);

    /// <summary>Whether the container builds this bean and all that it holds, which it does faster.</summary>
    public bool IsPlain { get; set; }

    public object? ResolveAsService(IServiceProvider scope) => Service.Resolve(scope) ?? Declaration.Default;

    /// <summary>Asks the container for the service or the bean. A product may be null.</summary>
    public object? Resolve(IServiceProvider scope) => Kind switch
    {
        not ParameterKind.Bean => ResolveAsService(scope),
        _ when Service.ServiceKey is { } key => scope.GetKeyedService(Point.Type, key),
        _ => scope.GetService(Point.Type),
    };
}

/// <summary>Where the argument of a parameter comes from.</summary>
internal enum ParameterKind
{
    Bean,
    Service,
    InjectionPoint,

    /// <summary>An <see cref="IInstance{T}"/>.</summary>
    Lookup,

    /// <summary>An <see cref="IEnumerable{T}"/> of beans.</summary>
    Enumerable,

    /// <summary>A decorator's delegate, or what a disposer ends.</summary>
    Given,
}
