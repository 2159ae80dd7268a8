using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The beans of one provider. It decides whether an injection gets a new instance, the current one or a proxy.</summary>
internal sealed class Injector
{
    private readonly Lazy<bool> _hasScopeObservers;

    public Injector(IServiceProvider root, BeanServices registrations)
    {
        Root = root;
        Catalog = registrations.Catalog;
        Services = new OrdinaryServices(this, registrations);
        Contexts = new Contexts(this);
        Builder = new InstanceBuilder(this);
        Check = new BeanCheck(this);
        _hasScopeObservers = new(() => Bus.Observers.All.Any(o => IsScopeObserver(o.Definition)), LazyThreadSafetyMode.PublicationOnly);
    }

    public IServiceProvider Root { get; }

    public BeanCatalog Catalog { get; }

    public OrdinaryServices Services { get; }

    public Contexts Contexts { get; }

    public InstanceBuilder Builder { get; }

    public BeanCheck Check { get; }

    public ILogger Logger => field ??= Root.GetService<ILoggerFactory>()?.CreateLogger("Phased.Injection") ?? NullLogger.Instance;

    public Bus Bus => field ??= Root.GetRequiredService<Bus>();

    public bool HasScopeObservers => _hasScopeObservers.Value;

    public object? Inject(Wire wire, Owner owner) => wire.Kind switch
    {
        _ when wire.IsPlain && (owner.Context.Scope == BeanScope.Request || wire.Beans[0].Scope == BeanScope.Application) => wire.Resolve(owner.Context.Services),
        WireKind.Lookup => wire.Parameter.Element!.Lookup(owner, wire.Point),
        WireKind.Many => wire.Parameter.Element!.All(owner, wire.Point),
        WireKind.Bean when !Services.Replaces(wire.Point) => wire.IsLazy
            ? Proxy(wire.Beans[0], wire.Point.Type, owner)
            : Inject(Catalog.Single(wire.Point, wire.Beans), wire.Point, owner),
        _ when wire.Parameter.Service is { IsOptional: true, Qualifiers: not [] } service && Services.IsClaimedOnly(service) => wire.Parameter.Default,
        WireKind.Bean => wire.Parameter.Service.Resolve(owner.Context.Services) ?? wire.Parameter.Default,
        _ => wire.Resolve(owner.Context.Services),
    };

    public object? Inject(Bean bean, InjectionPoint point, Owner owner)
    {
        if (bean.Scope == BeanScope.Dependent)
        {
            return Builder.Build(bean, owner, point).As(point.Type);
        }

        if (owner.Context.Scope > bean.Scope)
        {
            return Proxy(bean, point.Type, owner) ?? throw new InvalidOperationException(Messages.Unproxyable(bean, point, owner.Context.Scope));
        }

        // With a proxy, a session or conversation starts only when it is used, and need not be active until then.
        var context = owner.Context.Scope == bean.Scope ? owner.Context : Contexts.Find(bean.Scope, create: false);
        return (context is null ? Proxy(bean, point.Type, owner) : null) ?? InstanceOf(bean, owner).As(point.Type);
    }

    public IEnumerable<object?> InjectAll(InjectionPoint point, Owner owner) =>
        Catalog.Resolve(point).Select(bean => Inject(bean, point, owner)).Concat(Services.GetAll(point, owner));

    /// <summary>Unlike a parameter, a look-up can do without a proxy: the caller asks again when it needs the current instance.</summary>
    public object? LookUp(Bean bean, InjectionPoint point, Owner owner)
    {
        Activate(bean, owner.Context);
        return bean.Scope != BeanScope.Dependent && bean.ProxyOf(point.Type) is null ? InstanceOf(bean, owner).As(point.Type) : Inject(bean, point, owner);
    }

    /// <summary>The current instance of a scoped bean, or a new one of a dependent bean.</summary>
    public BeanInstance InstanceOf(Bean bean, Owner owner) =>
        bean.Scope == BeanScope.Dependent ? Builder.Build(bean, owner, point: null) : ContextOf(bean, owner.Context).GetOrCreate(bean);

    public BeanContext ContextOf(Bean bean, BeanContext home) => home.Scope == bean.Scope ? home : Contexts.Require(bean.Scope, bean);

    /// <summary>The container does not say when a scope begins. So a scope becomes current when it is asked for a bean to which that matters.</summary>
    public void Activate(Bean bean, BeanContext context)
    {
        if (context.Scope == BeanScope.Request && bean.Activates)
        {
            Contexts.Enter(context);
        }
    }

    public static object? Proxy(Bean bean, Type type, Owner owner, bool isLent = false) =>
        bean.ProxyOf(type)?.Create(new BeanReference(bean, owner.Context) { ForwardsDisposal = !isLent });

    /// <summary>The instance on which a call goes on in another request: a new one, if this one holds services of its own request.</summary>
    public BeanInstance Move(BeanInstance instance, BeanContext request) => instance.Bean.Scope switch
    {
        > BeanScope.Request => instance,
        _ when !instance.Bean.Reach.Prepend(instance.Bean).Any(Services.AreScopedIn) => instance,
        BeanScope.Request => request.GetOrCreate(instance.Bean),
        _ => Builder.Build(instance.Bean, request, instance.Point),
    };

    public void Destroy(object value, Bean[] candidates, Owner owner)
    {
        if (owner.FindDependent(value) is { } dependent)
        {
            owner.Release(dependent);
            dependent.Dispose();
            return;
        }

        var proxied = (value as IBeanProxy)?.Reference.Bean;
        foreach (var bean in proxied is null ? candidates : [proxied])
        {
            var context = bean.Scope == BeanScope.Dependent ? null : owner.Context.Scope == bean.Scope ? owner.Context : Contexts.Find(bean.Scope, create: false);
            if (context?.Find(bean) is { } current && (bean == proxied || current.IsBehind(value)))
            {
                if (Services.HomeOf(bean) is not null)
                {
                    throw new NotSupportedException($"The container holds {bean}, and cannot discard it. Mention IInstance<T> of one of its types in the application's code.");
                }

                context.Discard(current);
                current.Dispose();
            }
        }
    }

    private static bool IsScopeObserver(ObserverDefinition observer) =>
        observer.EventType == typeof(ScopeEvent) || observer.Qualifiers.Any(q => q is InitializedAttribute or BeforeDestroyedAttribute or DestroyedAttribute);
}
