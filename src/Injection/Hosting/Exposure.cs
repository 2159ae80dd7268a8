using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// The service descriptors through which controllers, endpoints and ordinary services get beans. A plain bean is registered by
/// its class, as one would by hand; any other by a factory that asks the injector.
/// </summary>
internal sealed class Exposure
{
    private static readonly AnyAttribute Any = new();

    /// <summary>A hosted service is started by being registered, so that is left to the user.</summary>
    private static readonly Type[] Hidden = [typeof(IDisposable), typeof(IAsyncDisposable), typeof(Microsoft.Extensions.Hosting.IHostedService)];

    private readonly BeanCatalog _catalog;
    private readonly PlainBeans _plain;
    private readonly HashSet<Type> _open;

    public Exposure(BeanCatalog catalog, IServiceCollection services)
    {
        _catalog = catalog;
        _plain = new PlainBeans(catalog, services);
        InOrder.AddRange(catalog.OpenDefinitions.SelectMany(_plain.OpenDescriptors));
        _open = [.. InOrder.Select(descriptor => descriptor.ServiceType)];
        var anyKeyed = services.Where(d => d.ServiceKey == KeyedService.AnyKey).Select(d => d.ServiceType).ToHashSet();
        var types = catalog.Beans.SelectMany(bean => bean.Definition.Types).Concat(catalog.MentionedTypes).Distinct().Except(Hidden).ToList();
        var asked = catalog.Beans.SelectMany(bean => bean.Wires).Select(wire => wire.Point.Type).ToHashSet();

        // The first registration of a plain scoped bean holds it, and the others lead there: so the type that is injected comes first.
        foreach (var type in types.Where(type => catalog.OfType(type).Length > 0).OrderBy(type => (!asked.Contains(type), !type.IsInterface)))
        {
            var qualifiers = catalog.OfType(type).SelectMany(bean => bean.Definition.Qualifiers).ToList();
            Add(type, key: null);
            foreach (var key in qualifiers.Append(Any).Distinct().Select(q => q.Key).Concat(qualifiers.OfType<NamedAttribute>().Select(n => n.Name).Distinct()))
            {
                Add(type, key);
            }

            if (!anyKeyed.Contains(type))
            {
                InOrder.Add(new(type, KeyedService.AnyKey, (scope, key) => ExposeAny(type, key!, scope)!, ServiceLifetime.Transient));
            }
        }

        Descriptors = [.. InOrder];
        foreach (var wire in catalog.Beans.SelectMany(bean => bean.Wires))
        {
            wire.IsPlain = _plain.Serves(wire);
        }
    }

    public List<ServiceDescriptor> InOrder { get; } = [];

    public HashSet<ServiceDescriptor> Descriptors { get; }

    /// <summary>For each plain scoped bean, the registration in which the container holds it.</summary>
    public Dictionary<Bean, ServiceDescriptor> Homes { get; } = [];

    public static QualifierAttribute[] QualifiersOf(object? key) => key switch
    {
        null => [],
        QualifierKey single => [single.Qualifier],
        QualifierAttribute qualifier => [qualifier],
        QualifierSet several => [.. several.Declared],
        string name => [new NamedAttribute(name)],
        _ => throw new InvalidOperationException($"A bean was asked for with the key '{key}', which is neither a qualifier nor a name."),
    };

    /// <summary>Whether the container would claim to have a type because of beans, even if none matches.</summary>
    public bool Claims(Type type) => _catalog.OfType(type).Length > 0 || IsOpen(type);

    public static bool IsExposed(Type type) => type != typeof(object) && !Hidden.Contains(type);

    public static ServiceDescriptor Factory(Type type, object? key, ServiceLifetime lifetime, Func<IServiceProvider, object?> factory) =>
        key is null ? new(type, factory!, lifetime) : new(type, key, (scope, _) => factory(scope)!, lifetime);

    private static object? Expose(Bean bean, InjectionPoint point, IServiceProvider scope)
    {
        var injector = scope.GetRequiredService<Injector>();
        var context = injector.Contexts.Of(scope);
        injector.Activate(bean, context);
        var value = injector.Inject(bean, point, context);
        if (value is not (IDisposable or IAsyncDisposable))
        {
            return value;
        }

        // The container will dispose what it is given, when this scope ends.
        var outlives = bean.Scope > context.Scope && !context.IsManaged;
        if (value is IBeanProxy { Reference: { } reference })
        {
            var lent = reference.Fixed is { } instance ? new BeanReference(instance, 0, intercepts: true) : new BeanReference(bean, context);
            lent.ForwardsDisposal = false;
            return bean.ProxyOf(point.Type)?.Create(lent) ?? value;
        }

        if (outlives)
        {
            return Injector.Proxy(bean, point.Type, context, isLent: true) ?? throw new InvalidOperationException(
                $"This scope of the container would dispose {bean}, which lives longer, and {TypeNames.Of(point.Type)} cannot be proxied. Ask for an IInstance<T>.");
        }

        // That would come before the bean's own end, unless Phased ends the scope.
        var endsFirst = bean.Definition.Disposer is not null || bean.Callbacks.PreDestroy.Length > 0;
        if (endsFirst && bean.Scope == context.Scope && !context.IsManaged && point.Type.IsInterface && Injector.Proxy(bean, point.Type, context, isLent: true) is { } proxy)
        {
            return proxy;
        }

        context.Loans.Lend(value);
        return value;
    }

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "The element is a reference type, as the container's own enumerables require.")]
    private static ServiceDescriptor All(InjectionPoint point, object? key) => Factory(typeof(IEnumerable<>).MakeGenericType(point.Type), key, ServiceLifetime.Transient, scope =>
    {
        var injector = scope.GetRequiredService<Injector>();
        var context = injector.Contexts.Of(scope);
        Array.ForEach(injector.Catalog.OfType(point.Type), bean => injector.Activate(bean, context));
        var values = injector.InjectAll(point, context).ToArray();
        var typed = Array.CreateInstance(point.Type, values.Length);
        values.CopyTo(typed, 0);
        return typed;
    });

    /// <summary>The framework collects all services of such an interface, its own among them.</summary>
    private static bool IsExtensionPoint(Type type, Bean[] beans) =>
        type.Namespace?.Split('.')[0] is "Microsoft" or "Phased" && type.Assembly != beans[0].Definition.Class.Assembly && beans.All(bean => bean.Definition.Producer is null);

    /// <summary>Serves the keys that equal no bean's: other values of non-binding members, several qualifiers, and mistakes.</summary>
    private object? ExposeAny(Type type, object key, IServiceProvider scope)
    {
        if (key is not (QualifierKey or QualifierAttribute or QualifierSet))
        {
            return null;
        }

        var point = new InjectionPoint(type, QualifiersOf(key), parameter: null);
        return Expose(_catalog.Single(point, _catalog.Resolve(point)), point, scope);
    }

    private bool IsOpen(Type type) => type.IsGenericType && _open.Contains(type.GetGenericTypeDefinition());

    private void Add(Type type, object? key)
    {
        var point = new InjectionPoint(type, QualifiersOf(key), parameter: null);
        var beans = _catalog.Resolve(point);
        var isAmbiguous = beans.Length > 1 && !IsExtensionPoint(type, beans);

        // Left to itself, the container would take the last of several, and would list a generic bean both open and closed.
        InOrder.AddRange(isAmbiguous ? [Factory(type, key, ServiceLifetime.Transient, _ => _catalog.Single(point, beans))] : beans.Select(bean => Describe(bean, point, key)));
        if (!type.IsValueType && (isAmbiguous || (key is null && IsOpen(type))))
        {
            // First, so that a bean which is itself such a list wins.
            InOrder.Insert(0, All(point, key));
        }
    }

    private ServiceDescriptor Describe(Bean bean, InjectionPoint point, object? key)
    {
        var lifetime = bean.Scope switch
        {
            BeanScope.Application => ServiceLifetime.Singleton,
            BeanScope.Request => ServiceLifetime.Scoped,
            _ => ServiceLifetime.Transient,
        };

        var isHome = bean.Scope == BeanScope.Dependent || (!Homes.ContainsKey(bean) && point.Required is not [AnyAttribute] && _catalog.Resolve(point).Length == 1);
        if (isHome && _plain.Contains(bean))
        {
            return Homes[bean] = PlainBeans.Describe(bean, point.Type, key, lifetime);
        }

        // The container's cache would hide each use from the injector. Only a bean that it might dispose must stay there.
        var isCached = bean.MayBeDisposable || _plain.Contains(bean) || (bean.Scope == BeanScope.Application && !bean.Activates && !_catalog.LookedUp.Contains(bean));

        // The container locks while it fills its cache, so the injector could not see who waits for a [PostConstruct] task.
        // A disposable bean stays: uncached, each use would move it ahead of its users in the order of disposal. But if it
        // can ask its request for services, the lock has to be released, and the cache would refuse a second task.
        if (bean.StartsAsync && (!bean.MayBeDisposable || (bean.Scope == BeanScope.Request && bean.LooksUp)))
        {
            isCached = false;
        }

        return Factory(point.Type, key, isCached ? lifetime : ServiceLifetime.Transient, scope => Expose(bean, point, scope));
    }
}
