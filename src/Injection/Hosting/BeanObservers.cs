using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>What the bus asks about beans: on which instance an observer runs, and through what.</summary>
internal sealed class BeanObservers(Injector injector) : IBeans
{
    public bool IsDisabled(Type observerClass) => injector.Catalog.IsDisabled(observerClass);

    public bool Registered(ServiceDescriptor descriptor) => injector.Services.IsBeans(descriptor);

    public InstanceSource? InstancesOf(Type observerClass) => BeanOf(observerClass) is { } bean ? new Source(bean, injector) : null;

    public ObserverDefinition Adapt(ObserverDefinition definition)
    {
        var bean = definition.IsStatic ? null : BeanOf(definition.Class.Type);
        var call = new BeanObserverCall(definition, bean, injector);
        return call.TakesBeans || (bean is not null && IsCalledByInjector(bean)) ? definition.Through(call.Invoke) : definition;
    }

    public ValueTask StartAsync(CancellationToken cancellationToken) => injector.Contexts.Application.StartAsync(async: true);

    public ValueTask StopAsync() => injector.Contexts.Application.EndAsync(async: true);

    private static bool IsCalledByInjector(Bean bean) => bean.Scope == BeanScope.Dependent || bean.Definition.Methods.Length > 0;

    // A class that the user registered over its bean is observed like any other registered class.
    private Bean? BeanOf(Type type) => injector.Services.Replaces(new InjectionPoint(type, [], parameter: null)) ? null : injector.Catalog.OfClass(type);

    /// <summary>Gives the instance itself, unless a <see cref="BeanObserverCall"/> makes the call.</summary>
    private sealed class Source(Bean bean, Injector injector) : InstanceSource
    {
        public override bool IsSingleton => bean.Scope == BeanScope.Application && !bean.Activates && !injector.Catalog.LookedUp.Contains(bean);

        public override bool MayBeAbsent => bean.Scope is BeanScope.Session or BeanScope.Conversation;

        public override object? Get(IServiceProvider scope)
        {
            var home = injector.Contexts.Of(scope);
            injector.Activate(bean, home);
            return bean.Scope == BeanScope.Dependent ? bean : Target(ContextOf(home, create: true)?.GetOrCreate(bean));
        }

        public override object? FindExisting(IServiceProvider scope)
        {
            var home = injector.Bus.Scopes.IsLive(scope) ? injector.Contexts.Of(scope) : injector.Contexts.Application;
            injector.Activate(bean, home);
            return bean.Scope == BeanScope.Dependent ? null : Target(ContextOf(home, create: false)?.Find(bean));
        }

        public override IEnumerable<string> FindFaults(ObserverDefinition observer) => [];

        private BeanContext? ContextOf(BeanContext home, bool create) => home.Scope == bean.Scope ? home : injector.Contexts.Find(bean.Scope, create);

        private object? Target(BeanInstance? instance) => IsCalledByInjector(bean) ? instance : instance?.Value;
    }
}
