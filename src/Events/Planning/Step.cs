using System.Runtime.CompilerServices;
using Phased.Infrastructure;

namespace Phased;

/// <summary>One observer, ready to be called with nothing in between.</summary>
internal struct Step<T>
    where T : notnull
{
    private static readonly object NoInstance = new();

    public ObserverMethod<T> Method;

    /// <summary>The instance, once it is known to be the same for every call.</summary>
    public object? Target;

    private BoundObserver _observer;

    public static Step<T> For(BoundObserver observer) =>
        new() { Method = MethodOf(observer.Definition), Target = observer.Definition.IsStatic ? NoInstance : null, _observer = observer };

    public object? FindTarget(IServiceProvider services)
    {
        var instances = _observer.Instances!;
        var target = instances.Get(services);
        if (instances.IsSingleton)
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
