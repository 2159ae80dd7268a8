using System.Runtime.CompilerServices;
using Phased.Infrastructure;

namespace Phased;

/// <summary>One observer, ready to be called with nothing in between.</summary>
internal struct Step<T>
    where T : notnull
{
    private static readonly object NoInstance = new();

    public readonly ObserverMethod<T> Method;

    /// <summary>What <see cref="Method"/> is bound to.</summary>
    public readonly object? Closure;

    /// <summary>The instance, once it is known to be the same for every call.</summary>
    public object? Target;

    private readonly InstanceSource? _instances;
    private readonly OwnedInstanceSource? _unregistered;

    public Step(BoundObserver observer)
    {
        Method = MethodOf(observer.Definition);
        Closure = Method.Target;
        _instances = observer.Instances;
        _unregistered = _instances as OwnedInstanceSource;
        Target = observer.Definition.IsStatic ? NoInstance : null;
    }

    /// <param name="services">The scope of the fire.</param>
    /// <param name="owned">What Phased built in that scope, so that the steps of one fire look it up only once.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public object? TargetIn(IServiceProvider services, ref OwnedInstances? owned) =>
        Target ?? (_unregistered is null ? FindTarget(services) : (owned ??= OwnedInstances.Of(services)).GetOrCreate(_unregistered, services));

    [MethodImpl(MethodImplOptions.NoInlining)]
    private object? FindTarget(IServiceProvider services)
    {
        var target = _instances!.Get(services);
        if (_instances.IsSingleton)
        {
            Target = target;
        }

        return target;
    }

    private static ObserverMethod<T> MethodOf(ObserverDefinition definition)
    {
        if (definition is ObserverDefinition<T> exact)
        {
            return exact.Method;
        }

        // The plan has matched the payload's type, and all references are passed alike, so the cast can be left out.
        return !typeof(T).IsValueType && !definition.EventType.IsValueType
            ? Unsafe.As<ObserverMethod<T>>(definition.Delegate!)
            : (object? target, T payload, in ObserverContext context) => definition.Invoke(target, payload, in context);
    }
}
