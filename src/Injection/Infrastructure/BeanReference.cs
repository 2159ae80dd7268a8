using System.ComponentModel;
using Phased.Injection;

namespace Phased.Infrastructure;

/// <summary>For generated code: where a proxy or a subclass sends its calls.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanReference
{
    private readonly BeanContext _home;
    private readonly int _firstDecorator;
    private readonly bool _intercepts = true;

    /// <summary>Refers to one instance, from some point among its wrappers on.</summary>
    internal BeanReference(BeanInstance instance, int firstDecorator, bool intercepts)
        : this(instance.Bean, instance.Context)
    {
        Fixed = instance;
        _firstDecorator = firstDecorator;
        _intercepts = intercepts;
    }

    /// <summary>Refers to whichever instance is current at each call.</summary>
    internal BeanReference(Bean bean, BeanContext home)
    {
        Bean = bean;
        _home = home;
    }

    /// <summary>False for a proxy that the container holds, and would dispose long before the bean ends.</summary>
    public bool ForwardsDisposal { get; internal set; } = true;

    internal Bean Bean { get; }

    internal BeanInstance? Fixed { get; }

    private BeanInstance Instance => Fixed ?? _home.Injector.ContextOf(Bean, _home).GetOrCreate(Bean);

    /// <summary>Returns the object on which to use a member that is not intercepted: a decorator, or the instance.</summary>
    /// <typeparam name="T">The type that declares the member.</typeparam>
    public T Target<T>()
        where T : class
    {
        var instance = Instance;
        var position = instance.Decorators.Length == 0 ? Wrapping.Bare : Bean.Wrapping.DecoratorOf(typeof(T), _firstDecorator);
        return (T)(position < 0 ? instance.Value! : instance.Decorators[position]);
    }

    /// <summary>Calls a method through the interceptors and decorators. Unless it returns a task, the call has ended on return.</summary>
    /// <param name="method">The method.</param>
    /// <param name="arguments">Its arguments.</param>
    /// <param name="self">The generated subclass, which may still be in its constructor.</param>
    public ValueTask<object?> Call(BeanMethod method, object?[] arguments, object? self = null)
    {
        var instance = Instance;
        instance.Value ??= self;
        if (!_intercepts || Bean.Wrapping.Chains[method.Index].Length == 0)
        {
            return instance.CallDecorated(method, arguments, _firstDecorator);
        }

        ValueTask<object?> running;
        using (Blocking.LeaveContext(when: !method.IsAsync))
        {
            running = new Invocation(instance, method, arguments, _firstDecorator).ProceedAsync();
        }

        return method.IsAsync ? running : new(running.Finish());
    }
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
