using System.Collections.Concurrent;

namespace Phased.Injection;

/// <summary>
/// The disposable beans that a scope of the container has handed out. The container disposes whatever a factory returns, once
/// for each time that it was returned. This keeps that to once, and takes the duty back wherever Phased ends the bean first.
/// </summary>
internal sealed class SharedDisposables(IServiceProvider scope, ContainerAccess container)
{
    private readonly ConcurrentDictionary<object, bool> _shared = new(concurrencyLevel: 1, capacity: 1, ReferenceEqualityComparer.Instance);

    /// <summary>Call it just before the container gets the object.</summary>
    public void Share(object value)
    {
        container.WarnIfUnknown(scope, "it disposes each disposable bean that it hands out when that scope ends, even one that "
            + "lives longer or has been disposed. Inject such a bean into other beans only, or ask for an IInstance<T>.");
        if (!_shared.TryAdd(value, true))
        {
            ContainerAccess.Forget(scope, value);
        }
    }

    /// <summary>Returns false if the container disposes the object, so that nobody else should.</summary>
    public bool TakeBack(object value) =>
        !_shared.ContainsKey(value) || (ContainerAccess.Forget(scope, value) && _shared.TryRemove(value, out _));

    public void TakeBackAll()
    {
        foreach (var value in _shared.Keys)
        {
            TakeBack(value);
        }
    }
}
