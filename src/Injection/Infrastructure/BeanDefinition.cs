using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;
using Phased.Injection;

namespace Phased.Infrastructure;

/// <summary>For generated code: one class or producer, with its stereotypes worked in.</summary>
/// <param name="type">The class, or the one that declares the producer.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanDefinition(Type type)
{
    /// <summary>The name and the declared type of a producer. Null for a class.</summary>
    public (string Name, Type Type)? Producer { get; init; }

    /// <summary>Whether the producer is a method, and so is taken to make what it returns.</summary>
    public bool IsMethod { get; init; }

    /// <summary>What the class is for.</summary>
    public BeanRole Role { get; init; }

    /// <summary>The scope.</summary>
    public BeanScope Scope { get; init; }

    /// <summary>
    /// The types by which it is injected, without <see cref="object"/>. For a decorator, the interfaces that it decorates.
    /// </summary>
    public Type[] Types { get; init; } = [];

    /// <summary>
    /// Those of the types that are interfaces with static virtual or abstract members. The bean is given as one only if no producer
    /// is declared as it, and no ordinary service is registered as it. An open definition lists them unbound.
    /// </summary>
    public Type[] FallbackTypes { get; init; } = [];

    /// <summary>The declared qualifiers.</summary>
    public QualifierAttribute[] Qualifiers { get; init; } = [];

    /// <summary>Whether it is an alternative.</summary>
    public bool IsAlternative { get; init; }

    /// <summary>The priority of an alternative, an interceptor or a decorator, which is disabled without one.</summary>
    public int? Priority { get; init; }

    /// <summary>The constructor or the producer. An open definition has none.</summary>
    public BeanMember Creation { get; init; } = null!;

    /// <summary>The fields, properties and initializer methods that are injected after the constructor, in order.</summary>
    public BeanMember[] Injected { get; init; } = [];

    /// <summary>Whether it is built when the host starts.</summary>
    public bool IsEager { get; init; }

    /// <summary>The classes that an <see cref="InterceptedByAttribute"/> of its methods names, if no priority enables them.</summary>
    public BeanDefinition[] NamedInterceptors { get; init; } = [];

    /// <summary>The disposer of a producer.</summary>
    public BeanMember? Disposer { get; init; }

    /// <summary>The classes that may declare or override callbacks, base classes first.</summary>
    public BeanClass[] Callbacks { get; init; } = [];

    /// <summary>The methods that an interceptor may wrap, and the observers and producers that a decorator may.</summary>
    public BeanMethod[] Methods { get; init; } = [];

    /// <summary>The proxies that were generated for some of the types.</summary>
    public BeanProxy[] Proxies { get; init; } = [];

    /// <summary>The bindings of an interceptor.</summary>
    public Attribute[] Bindings { get; init; } = [];

    /// <summary>The class again, if there is no more to building it than its one public constructor.</summary>
    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)]
    public Type? Plain { get; init; }

    /// <summary>For an open definition, the <see cref="BeanTemplate{TTypes}"/> that has its type parameters.</summary>
    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicParameterlessConstructor)]
    public Type? Template { get; init; }

    internal Type Class => type;

    internal bool IsEnabled => Priority is not null || (Role == BeanRole.Bean && !IsAlternative);

    internal BeanProxy? ProxyOf(Type proxied)
    {
        foreach (var proxy in Proxies)
        {
            if (proxy.Type == proxied)
            {
                return proxy;
            }
        }

        return null;
    }
}

/// <summary>For generated code: what a class is for.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public enum BeanRole
{
    /// <summary>It is injected.</summary>
    Bean,

    /// <summary>It wraps methods.</summary>
    Interceptor,

    /// <summary>It wraps beans.</summary>
    Decorator,
}

/// <summary>For generated code: a generic class with the type parameters and constraints of an open bean.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class BeanTemplate
{
    /// <summary>Defines the closed bean. Null if the type arguments break a constraint that only C# knows.</summary>
    public abstract BeanDefinition? Define();
}

/// <inheritdoc/>
/// <typeparam name="TTypes">The bean's types, or a delegate's type, as <c>Func&lt;First, Func&lt;Second, object&gt;&gt;</c>.</typeparam>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class BeanTemplate<TTypes> : BeanTemplate;
