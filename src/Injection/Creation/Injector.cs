using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Decides whether an injection gets a new instance, the current one or a proxy.</summary>
internal sealed class Injector(
    BeanCatalog catalog, OrdinaryServices services, ServiceResolver resolver, ContextManager contexts, BeanValidator validator)
{
    private InstanceBuilder? _builder;

    // Each needs the other, since building an instance injects its parameters.
    private InstanceBuilder Builder =>
        _builder ?? LazyInitializer.EnsureInitialized(ref _builder, () => new(this, services, contexts, validator));

    public object? Inject(BeanParameter parameter, Owner owner)
    {
        var (point, scope) = (parameter.Point, owner.Context.Services);
        if (parameter.IsPlain && (owner.Context.Scope == BeanScope.Request || parameter.Beans[0].Scope == BeanScope.Application))
        {
            return parameter.Resolve(scope);
        }

        return parameter.Kind switch
        {
            ParameterKind.Lookup or ParameterKind.Enumerable => parameter.Declaration.Element!.Create(new Factory(this, parameter, owner)),
            ParameterKind.Bean when !services.Replaces(point) => parameter.ClosesCycle
                ? Proxy(parameter.Beans[0], point.Type, owner)
                : Inject(catalog.Single(point, parameter.Beans), point, owner),
            _ when parameter.Service is { IsOptional: true, Qualifiers: not [] } service && services.IsClaimedOnly(service) =>
                parameter.Declaration.Default,
            _ => parameter.ResolveAsService(scope),
        };
    }

    public object? Inject(BeanModel bean, InjectionPoint point, Owner owner)
    {
        if (bean.Scope == BeanScope.Dependent)
        {
            return Builder.Build(bean, owner, point).As(point.Type);
        }

        if (owner.Context.Scope > bean.Scope)
        {
            return Proxy(bean, point.Type, owner)
                ?? throw new InvalidOperationException(Messages.Unproxyable(bean, point, owner.Context.Scope));
        }

        // With a proxy, a session or conversation starts only when it is used, and need not be active until then.
        var proxy = contexts.Find(bean.Scope, owner.Context) is null ? Proxy(bean, point.Type, owner) : null;
        return proxy ?? InstanceOf(bean, owner).As(point.Type);
    }

    public IEnumerable<object?> InjectAll(InjectionPoint point, Owner owner) =>
        resolver.BeansFor(point).Select(bean => Inject(bean, point, owner)).Concat(resolver.GetAll(point, owner));

    /// <summary>The current instance of a scoped bean, or a new one of a dependent bean.</summary>
    public BeanInstance InstanceOf(BeanModel bean, Owner owner, InjectionPoint? point = null)
    {
        if (bean.Scope == BeanScope.Dependent)
        {
            return Builder.Build(bean, owner, point);
        }

        var context = contexts.FindOrStart(bean.Scope, owner.Context) ?? throw contexts.NotActive(bean.Scope, bean);
        return context.Find(bean) ?? context.GetOrCreate(bean, catalog.SlotsOf(bean.Scope), Builder);
    }

    /// <summary>Where a proxy sends its calls so that each goes to the instance that is current then.</summary>
    public ProxyTarget CurrentInstanceOf(BeanModel bean, BeanContext from) => new CurrentInstance(this, bean, from);

    /// <summary>Unlike a parameter, a look-up can do without a proxy: the caller asks again when it needs the current instance.</summary>
    public object? LookUp(BeanModel bean, InjectionPoint point, Owner owner)
    {
        contexts.EnterFor(bean, owner.Context);
        return bean.Definition.ProxyOf(point.Type) is null ? InstanceOf(bean, owner, point).As(point.Type) : Inject(bean, point, owner);
    }

    /// <summary>Ends a dependent object of the owner, or the current instance of whichever scoped candidate is behind the value.</summary>
    public void Destroy(object value, BeanModel[] candidates, Owner owner)
    {
        if (owner.FindDependent(instance => instance.Bean.Scope == BeanScope.Dependent && instance.IsBehind(value)) is { } dependent)
        {
            owner.Release(dependent);
            dependent.Dispose();
            return;
        }

        var proxied = ((value as IBeanProxy)?.Reference.Receiver as CurrentInstance)?.Bean ?? InstanceTarget.Behind(value)?.Bean;
        foreach (var bean in (proxied is null ? candidates : [proxied]).Where(bean => bean.Scope != BeanScope.Dependent))
        {
            if (contexts.Find(bean.Scope, owner.Context)?.Find(bean) is { } current && (bean == proxied || current.IsBehind(value)))
            {
                if (services.HolderOf(bean) is not null)
                {
                    throw new NotSupportedException($"The container holds {bean}, and cannot discard it. "
                        + "Mention IInstance<T> of one of its types in the application's code.");
                }

                current.Context.Discard(current);
                current.Dispose();
            }
        }
    }

    private InstanceLookup<T> CreateLookup<T>(InjectionPoint point, Owner owner) => new(this, catalog, resolver, point, owner);

    private object? Proxy(BeanModel bean, Type type, Owner owner) =>
        bean.Definition.ProxyOf(type)?.Create(new BeanReference(CurrentInstanceOf(bean, owner.Context)));

    private sealed class CurrentInstance(Injector injector, BeanModel bean, BeanContext from) : ProxyTarget(Caller.Outside)
    {
        public BeanModel Bean => bean;

        public override BeanInstance Instance => injector.InstanceOf(bean, from);
    }

    private sealed class Factory(Injector injector, BeanParameter parameter, Owner owner) : IGenericFactory
    {
        public object Create<T>() => parameter.Kind == ParameterKind.Lookup
            ? injector.CreateLookup<T>(parameter.Point, owner)
            : injector.InjectAll(parameter.Point, owner).Select(BeanValues.As<T>).ToArray();
    }
}
