using System.Collections;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>An <see cref="IInstance{T}"/>. What it builds belongs to the owner that it was injected into.</summary>
internal class InstanceLookup<T>(Injector injector, BeanCatalog catalog, ServiceResolver services, InjectionPoint point, Owner owner)
    : IInstance<T>
{
    public bool IsUnsatisfied => Beans.Length == 0 && !services.Serves(point, Beans);

    public bool IsAmbiguous => Beans.Length > 1 && !services.Serves(point, Beans);

    public bool IsResolvable => !IsUnsatisfied && !IsAmbiguous;

    public IEnumerable<IInstanceHandle<T>> Handles => Beans.Select(bean => new Handle(this, bean));

    private BeanModel[] Beans => field ??= services.BeansFor(point);

    public T Get() => services.Serves(point, Beans) ? LookUp(() => services.Get(point, owner)) : Get(catalog.Single(point, Beans));

    public IInstanceHandle<T> GetHandle() => new Handle(this, catalog.Single(point, Beans));

    public IInstance<T> Select(params QualifierAttribute[] qualifiers) => Select<T>(qualifiers);

    public IInstance<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T => new InstanceLookup<TSub>(injector, catalog, services, point.Select(typeof(TSub), qualifiers), owner);

    public void Destroy(T instance)
    {
        ArgumentNullException.ThrowIfNull(instance);
        injector.Destroy(instance, Beans, owner);
    }

    public IEnumerator<T> GetEnumerator() => Beans.Select(Get).Concat(services.GetAll(point, owner).Select(As)).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static T As(object? value) => BeanValues.As<T>(value);

    private T Get(BeanModel bean) => LookUp(() => injector.LookUp(bean, point, owner));

    private T LookUp(Func<object?> lookup) => As(LockHolder.LookUp(owner.Context.Manager.RequestOf(owner.Context)?.Services, lookup));

    private sealed class Handle(InstanceLookup<T> lookup, BeanModel bean) : IInstanceHandle<T>
    {
        private readonly Lazy<object?> _instance = new(() => lookup.Get(bean));
        private int _destroyed;

        public BeanInfo Bean { get; } = new(bean);

        public T Get() => _destroyed == 0
            ? As(_instance.Value)
            : throw new InvalidOperationException($"The instance of {bean} in this handle has been destroyed. Get a new handle.");

        public void Destroy()
        {
            if (_instance is { IsValueCreated: true, Value: { } instance } && Interlocked.Exchange(ref _destroyed, 1) == 0)
            {
                lookup.Destroy(As(instance));
            }
        }

        public void Dispose() => Destroy();
    }
}

/// <summary>What the container builds for a class that is not a bean. What it builds belongs to the scope.</summary>
internal sealed class ServiceLookup<T>(
    Injector injector, BeanCatalog catalog, ServiceResolver services, ContextManager contexts, IServiceProvider scope)
    : InstanceLookup<T>(injector, catalog, services, new InjectionPoint(typeof(T)), contexts.Of(scope));

/// <summary>The same for a parameter that has a qualifier.</summary>
internal sealed class QualifiedServiceLookup<T>(
    Injector injector, BeanCatalog catalog, ServiceResolver services, ContextManager contexts, IServiceProvider scope,
    [ServiceKey] object key)
    : InstanceLookup<T>(injector, catalog, services, InjectionPoint.ForKey(typeof(T), key), contexts.Of(scope));
