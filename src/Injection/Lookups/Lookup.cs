using System.Collections;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Injection;

/// <summary>An <see cref="IInstance{T}"/>. What it builds belongs to the owner that it was injected into.</summary>
internal class Lookup<T>(Owner owner, InjectionPoint point) : IInstance<T>
{
    public bool IsUnsatisfied => Beans.Length == 0 && !Injector.Services.Has(point);

    public bool IsAmbiguous => Beans.Length > 1 && !Injector.Services.Replaces(point);

    public bool IsResolvable => !IsUnsatisfied && !IsAmbiguous;

    public IEnumerable<IInstanceHandle<T>> Handles => Beans.Select(bean => new Handle(this, bean));

    private Injector Injector => owner.Injector;

    private Bean[] Beans => field ??= Injector.Catalog.Resolve(point);

    public T Get()
    {
        var isService = Beans.Length == 0 ? Injector.Services.Has(point) : Injector.Services.Replaces(point);
        return isService ? As(Injector.Services.Get(point, owner)) : Get(Injector.Catalog.Single(point, Beans));
    }

    public IInstanceHandle<T> GetHandle() => new Handle(this, Injector.Catalog.Single(point, Beans));

    public IInstance<T> Select(params QualifierAttribute[] qualifiers) => Select<T>(qualifiers);

    public IInstance<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T => new Lookup<TSub>(owner, point.Select(typeof(TSub), qualifiers));

    public void Destroy(T instance)
    {
        ArgumentNullException.ThrowIfNull(instance);
        Injector.Destroy(instance, Beans, owner);
    }

    public IEnumerator<T> GetEnumerator() => Beans.Select(Get).Concat(Injector.Services.GetAll(point, owner).Select(As)).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static T As(object? value) => Infrastructure.BeanValues.As<T>(value);

    private T Get(Bean bean) => As(Injector.LookUp(bean, point, owner));

    private sealed class Handle(Lookup<T> lookup, Bean bean) : IInstanceHandle<T>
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
internal sealed class ServiceLookup<T>(Injector injector, IServiceProvider services)
    : Lookup<T>(injector.Contexts.Of(services), new InjectionPoint(typeof(T), [], parameter: null));

/// <summary>The same for a parameter that has a qualifier.</summary>
internal sealed class QualifiedServiceLookup<T>(Injector injector, IServiceProvider services, [ServiceKey] object key)
    : Lookup<T>(injector.Contexts.Of(services), new InjectionPoint(typeof(T), Exposure.QualifiersOf(key), parameter: null));
