using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: where a proxy or a subclass sends its calls.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanReference
{
    internal BeanReference(IProxyTarget target) => Receiver = target;

    /// <summary>False for a proxy that the container holds, and would dispose long before the bean ends.</summary>
    public bool ForwardsDisposal { get; internal init; } = true;

    internal IProxyTarget Receiver { get; }

    /// <summary>Returns the object on which to use a member that is not intercepted: a decorator, or the instance.</summary>
    /// <typeparam name="T">The type that declares the member.</typeparam>
    public T Target<T>()
        where T : class => (T)Receiver.ObjectFor(typeof(T));

    /// <summary>The same for an interface that C# does not allow as a type argument.</summary>
    /// <param name="type">The type that declares the member.</param>
    public object Target(Type type) => Receiver.ObjectFor(type);

    /// <summary>Calls a method through the interceptors and decorators. Unless it returns a task, the call has ended on return.</summary>
    /// <param name="method">The method.</param>
    /// <param name="arguments">Its arguments.</param>
    /// <param name="self">The generated subclass, which may still be in its constructor.</param>
    public ValueTask<object?> Call(BeanMethod method, object?[] arguments, object? self = null) => Receiver.Call(method, arguments, self);
}

/// <summary>The instance behind a <see cref="BeanReference"/>, with its interceptors and decorators.</summary>
internal interface IProxyTarget
{
    object ObjectFor(Type declaringType);

    ValueTask<object?> Call(BeanMethod method, object?[] arguments, object? self);
}

/// <summary>For generated code: a proxy.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public interface IBeanProxy
{
    /// <summary>Where it sends its calls.</summary>
    BeanReference Reference { get; }
}

/// <summary>For generated code: how to make a proxy that is one of a bean's types.</summary>
/// <param name="type">The type.</param>
/// <param name="create">Makes the proxy.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanProxy(Type type, Func<BeanReference, object> create)
{
    internal Type Type => type;

    internal object Create(BeanReference reference) => create(reference);
}
