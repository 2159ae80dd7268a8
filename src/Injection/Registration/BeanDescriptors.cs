using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased.Injection;

/// <summary>What the factories of <see cref="BeanDescriptors"/> call. Each provider has its own.</summary>
internal interface IBeanExporter
{
    object? Export(BeanModel bean, InjectionPoint point, IServiceProvider scope);

    object?[] ExportAll(InjectionPoint point, IServiceProvider scope);
}

/// <summary>
/// The service descriptors through which controllers, endpoints and ordinary services get beans. A plain bean is registered by
/// its class, as one would by hand; any other by a factory that asks the injector.
/// </summary>
internal sealed class BeanDescriptors
{
    private static readonly AnyAttribute Any = new();

    /// <summary>A hosted service is started by being registered, so that is left to the user.</summary>
    private static readonly Type[] Hidden = [typeof(IDisposable), typeof(IAsyncDisposable), typeof(IHostedService)];

    private readonly BeanCatalog _catalog;
    private readonly PlainBeans _plain;
    private readonly HashSet<Type> _openTypes;
    private readonly HashSet<ServiceDescriptor> _all;

    public BeanDescriptors(BeanCatalog catalog, IServiceCollection services)
    {
        _catalog = catalog;
        _plain = new PlainBeans(catalog, services);
        InOrder.AddRange(catalog.OpenDefinitions.SelectMany(_plain.OpenDescriptors));
        _openTypes = [.. InOrder.Select(descriptor => descriptor.ServiceType)];

        var parameters = catalog.Beans.SelectMany(bean => bean.Parameters).ToList();
        var injected = parameters.Select(p => p.Point.Type).ToHashSet();
        var anyKeyed = services.Where(d => d.ServiceKey == KeyedService.AnyKey).Select(d => d.ServiceType).ToHashSet();
        var types = catalog.Beans.SelectMany(bean => bean.Definition.Types).Concat(catalog.MentionedTypes).Except(Hidden)
            .Where(type => catalog.OfType(type).Length > 0);

        // A plain scoped bean is built by its first registration, and the others forward to it. So injected types go first.
        foreach (var type in types.OrderBy(type => (!injected.Contains(type), !type.IsInterface)))
        {
            var qualifiers = catalog.OfType(type).SelectMany(bean => bean.Definition.Qualifiers).ToList();
            var names = qualifiers.OfType<NamedAttribute>().Select(named => named.Name).Distinct();
            Add(type, key: null);
            foreach (var key in qualifiers.Append(Any).Distinct().Select(q => q.Key).Concat(names))
            {
                Add(type, key);
            }

            if (!anyKeyed.Contains(type))
            {
                InOrder.Add(new(type, KeyedService.AnyKey, (scope, key) => ExportByKey(type, key, scope)!, ServiceLifetime.Transient));
            }
        }

        _all = [.. InOrder];
        parameters.ForEach(p => p.IsPlain = _plain.Serves(p));
    }

    public List<ServiceDescriptor> InOrder { get; } = [];

    /// <summary>For each plain bean, the registration by which the container builds it.</summary>
    public Dictionary<BeanModel, ServiceDescriptor> OfPlainBeans { get; } = [];

    public static bool IsExported(Type type) => type != typeof(object) && !Hidden.Contains(type);

    public static ServiceDescriptor Factory(Type type, object? key, ServiceLifetime lifetime, Func<IServiceProvider, object?> factory) =>
        key is null
            ? new BeanDescriptor(type, factory, lifetime)
            : new ServiceDescriptor(type, key, (scope, _) => factory(scope)!, lifetime);

    public bool Contains(ServiceDescriptor descriptor) => _all.Contains(descriptor);

    /// <summary>Whether the container would claim to have a type because of beans, even if none matches.</summary>
    public bool Claims(Type type) => _catalog.OfType(type).Length > 0 || IsOpen(type);

    private static object? Export(BeanModel bean, InjectionPoint point, IServiceProvider scope) =>
        scope.GetRequiredService<IBeanExporter>().Export(bean, point, scope);

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "The element is a reference type, as the container requires too.")]
    private static ServiceDescriptor DescribeAll(InjectionPoint point, object? key) =>
        Factory(typeof(IEnumerable<>).MakeGenericType(point.Type), key, ServiceLifetime.Transient, scope =>
        {
            var values = scope.GetRequiredService<IBeanExporter>().ExportAll(point, scope);
            var typed = Array.CreateInstance(point.Type, values.Length);
            values.CopyTo(typed, 0);
            return typed;
        });

    /// <summary>The framework collects all services of such an interface, its own among them.</summary>
    private static bool IsExtensionPoint(Type type, BeanModel[] beans) =>
        type.Namespace?.Split('.')[0] is "Microsoft" or "Phased"
        && type.Assembly != beans[0].Definition.Class.Assembly
        && beans.All(bean => bean.Definition.Producer is null);

    /// <summary>Serves the keys that equal no bean's: other values of non-binding members, several qualifiers, and mistakes.</summary>
    private object? ExportByKey(Type type, object? key, IServiceProvider scope)
    {
        if (key is not (QualifierKey or QualifierAttribute or QualifierSet))
        {
            return null;
        }

        var point = InjectionPoint.ForKey(type, key);
        return Export(_catalog.Single(point, _catalog.Resolve(point)), point, scope);
    }

    private bool IsOpen(Type type) => type.IsGenericType && _openTypes.Contains(type.GetGenericTypeDefinition());

    private void Add(Type type, object? key)
    {
        var point = InjectionPoint.ForKey(type, key);
        var beans = _catalog.Resolve(point);
        var isAmbiguous = beans.Length > 1 && !IsExtensionPoint(type, beans);

        // Left to itself, the container would take the last of several, and would list a generic bean both open and closed.
        InOrder.AddRange(isAmbiguous
            ? [Factory(type, key, ServiceLifetime.Transient, _ => _catalog.Single(point, beans))]
            : beans.Select(bean => Describe(bean, point, key)));
        var mayYieldToService = Array.Exists(beans, bean => bean.IsFallbackFor(type));
        if (!type.IsValueType && (isAmbiguous || mayYieldToService || (key is null && IsOpen(type))))
        {
            // First, so that a bean which is itself such a list wins.
            InOrder.Insert(0, DescribeAll(point, key));
        }
    }

    private ServiceDescriptor Describe(BeanModel bean, InjectionPoint point, object? key)
    {
        var lifetime = bean.Scope switch
        {
            BeanScope.Application => ServiceLifetime.Singleton,
            BeanScope.Request => ServiceLifetime.Scoped,
            _ => ServiceLifetime.Transient,
        };

        var isFirst = !OfPlainBeans.ContainsKey(bean) && point.Required is not [AnyAttribute] && _catalog.Resolve(point).Length == 1;
        if ((isFirst || bean.Scope == BeanScope.Dependent) && _plain.Contains(bean))
        {
            return OfPlainBeans[bean] = PlainBeans.Describe(bean, point.Type, key, lifetime);
        }

        return Factory(point.Type, key, IsCached(bean) ? lifetime : ServiceLifetime.Transient, scope => Export(bean, point, scope));
    }

    /// <summary>
    /// Whether the container keeps the instance, which hides later uses from the injector. It must keep a disposable one: each
    /// uncached use would move it ahead of its users in the order of disposal. It had better not keep one that waits for a
    /// task, since it holds its lock while it fills its cache.
    /// </summary>
    private bool IsCached(BeanModel bean)
    {
        var isFixed = bean.Scope == BeanScope.Application && !bean.ActivatesRequest && !_catalog.LookedUp.Contains(bean);
        return bean.MayBeDisposable || (!bean.StartsAsync && (isFixed || _plain.Contains(bean)));
    }
}
