using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Hands beans to the container, which will dispose whatever it is given when the asking scope ends.</summary>
internal sealed class BeanExporter(Injector injector, BeanCatalog catalog, ContextManager contexts) : IBeanExporter
{
    public object? Export(BeanModel bean, InjectionPoint point, IServiceProvider scope)
    {
        var context = contexts.Of(scope);
        contexts.EnterFor(bean, context);
        var value = injector.Inject(bean, point, context);
        if (value is not (IDisposable or IAsyncDisposable))
        {
            return value;
        }

        object? ProxyThatIgnoresDispose(IProxyTarget target) =>
            bean.Definition.ProxyOf(point.Type)?.Create(new BeanReference(target) { ForwardsDisposal = false });

        if (value is IBeanProxy { Reference: not null })
        {
            return ProxyThatIgnoresDispose(InstanceTarget.Behind(value) is { } instance
                ? new InstanceTarget(instance, Caller.Outside)
                : injector.CurrentInstanceOf(bean, context)) ?? value;
        }

        // Where Phased ends the scope, it takes the bean back in time. In any other, the container would dispose it too early.
        if (!context.IsManaged && bean.Scope > context.Scope)
        {
            return ProxyThatIgnoresDispose(injector.CurrentInstanceOf(bean, context)) ?? throw new InvalidOperationException(
                $"This scope of the container would dispose {bean}, which lives longer, and {TypeNames.Of(point.Type)} cannot be proxied. "
                + "Ask for an IInstance<T>.");
        }

        var hasEndBeforeDispose = bean.Definition.Disposer is not null || bean.Callbacks.PreDestroy.Length > 0;
        if (!context.IsManaged && bean.Scope == context.Scope && hasEndBeforeDispose && point.Type.IsInterface
            && ProxyThatIgnoresDispose(injector.CurrentInstanceOf(bean, context)) is { } proxy)
        {
            return proxy;
        }

        context.Disposables.Share(value);
        return value;
    }

    public object?[] ExportAll(InjectionPoint point, IServiceProvider scope)
    {
        var context = contexts.Of(scope);
        Array.ForEach(catalog.OfType(point.Type), bean => contexts.EnterFor(bean, context));
        return [.. injector.InjectAll(point, context)];
    }
}
