using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: a method whose calls pass through interceptors or decorators.</summary>
/// <param name="index">Its position in <see cref="BeanDefinition.Methods"/>.</param>
/// <param name="name">Its name.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanMethod(int index, string name)
{
    /// <summary>The bindings of the method, its class and its stereotypes.</summary>
    public Attribute[] Bindings { get; init; } = [];

    /// <summary>Whether it returns a task.</summary>
    public bool IsAsync { get; init; }

    /// <summary>Whether the generated subclass overrides it, so that a call on the instance itself is intercepted.</summary>
    public bool IsOverridden { get; init; }

    /// <summary>The class through which other code calls it, if any does; or the interface that has its default body.</summary>
    public Type? Class { get; init; }

    /// <summary>Calls the body that the user wrote. Null for a generic method that is not closed.</summary>
    public BeanCall? Invoke { get; init; }

    /// <summary>The interfaces whose member it implements, and how to call that member on a decorator.</summary>
    public (Type Interface, BeanCall Invoke)[] Routes { get; init; } = [];

    /// <summary>For an observer, the position of its event and the types of all its parameters.</summary>
    public (int Event, Type[] Parameters)? Observer { get; init; }

    internal int Index => index;

    internal string Name => name;

    internal Execution Execution => new(IsSynchronous: !IsAsync, CancellationToken.None);

    internal bool IsCallableThrough(Type type) => (type.IsInterface || Class?.IsInterface != true)
        && (Class?.IsAssignableFrom(type) == true || Routes.Any(route => route.Interface.IsAssignableFrom(type)));
}
