using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>What the bus asks about beans: on which instance an observer runs, and through what.</summary>
internal sealed class BeanObservers(
    Injector injector, BeanCatalog catalog, OrdinaryServices services, ContextManager contexts, EagerBeans eager) : IBeans
{
    public bool IsDisabled(Type observerClass) => catalog.IsDisabled(observerClass);

    public bool Registered(ServiceDescriptor descriptor) => services.IsOfBean(descriptor);

    public InstanceSource? InstancesOf(Type observerClass) =>
        BeanOf(observerClass) is { } bean ? new Source(bean, injector, catalog, contexts) : null;

    public ObserverDefinition Adapt(ObserverDefinition definition)
    {
        var bean = definition.IsStatic ? null : BeanOf(definition.Class.Type);
        var call = new BeanObserverCall(definition, bean, injector, catalog, contexts);
        return call.TakesBeans || (bean is not null && IsCalledByInjector(bean)) ? definition.Through(call.Invoke) : definition;
    }

    public async ValueTask StartAsync(CancellationToken cancellationToken)
    {
        await contexts.Application.StartAsync(Execution.Asynchronous(CancellationToken.None)).ConfigureAwait(false);
        eager.Build();
    }

    public ValueTask StopAsync() => contexts.Application.EndAsync(Execution.Asynchronous());

    private static bool IsCalledByInjector(BeanModel bean) => bean.Scope == BeanScope.Dependent || bean.Definition.Methods.Length > 0;

    // A class that the user registered over its bean is observed like any other registered class.
    private BeanModel? BeanOf(Type type) => services.Replaces(new InjectionPoint(type)) ? null : catalog.OfClass(type);

    /// <summary>Gives the instance itself, unless a <see cref="BeanObserverCall"/> makes the call.</summary>
    private sealed class Source(BeanModel bean, Injector injector, BeanCatalog catalog, ContextManager contexts) : InstanceSource
    {
        public override bool IsSingleton =>
            bean.Scope == BeanScope.Application && !bean.ActivatesRequest && !catalog.LookedUp.Contains(bean);

        public override bool MayBeAbsent => bean.Scope is BeanScope.Session or BeanScope.Conversation;

        public override object? Get(IServiceProvider scope)
        {
            var from = contexts.Of(scope);
            contexts.EnterFor(bean, from);
            if (bean.Scope == BeanScope.Dependent)
            {
                // The call builds the instance, and ends it.
                return bean;
            }

            return contexts.FindOrStart(bean.Scope, from) is { } context ? Target(injector.InstanceOf(bean, context)) : null;
        }

        public override object? FindExisting(IServiceProvider scope)
        {
            var from = contexts.Scopes.IsLive(scope) ? contexts.Of(scope) : contexts.Application;
            contexts.EnterFor(bean, from);
            return bean.Scope == BeanScope.Dependent ? null : Target(contexts.Find(bean.Scope, from)?.Find(bean));
        }

        public override IEnumerable<string> FindFaults(ObserverDefinition observer) => [];

        private object? Target(BeanInstance? instance) => IsCalledByInjector(bean) ? instance : instance?.Value;
    }
}
