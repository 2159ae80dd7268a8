using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;

namespace Phased.Infrastructure;

/// <summary>For generated code: calls a member. The result is what it returns, or the result of its task.</summary>
/// <param name="target">The instance. A constructor gets the <see cref="BeanReference"/> that its generated subclass needs.</param>
/// <param name="arguments">One for each parameter. Those passed by reference are written back.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public delegate ValueTask<object?> BeanCall(object? target, object?[] arguments);

/// <summary>For generated code: a constructor, an injected member, a producer or a disposer.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanMember
{
    /// <summary>For a virtual injected member, the id by which a subclass that overrides it leaves it out.</summary>
    public string? Id { get; init; }

    /// <summary>The parameters, or the field or property itself.</summary>
    public BeanPoint[] Points { get; init; } = [];

    /// <summary>Calls it.</summary>
    public required BeanCall Invoke { get; init; }

    /// <summary>Whether it needs no instance of its class.</summary>
    public bool IsStatic { get; init; }

    /// <summary>The method as its class's interceptors see it, if they may.</summary>
    public BeanMethod? Method { get; init; }
}

/// <summary>For generated code: a class in which to look for callbacks.</summary>
/// <param name="type">The class.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanClass(
    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicMethods | DynamicallyAccessedMemberTypes.NonPublicMethods)] Type type)
{
    internal MethodInfo[] Methods { get; } =
        type.GetMethods(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly);
}

/// <summary>For generated code: tells the generator of a referencing project what a base class has injected.</summary>
/// <param name="outline">The injection points as text, since that generator cannot see private members.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
[AttributeUsage(AttributeTargets.Class)]
public sealed class BeanPointsAttribute(string outline) : Attribute
{
    /// <summary>The injection points as text.</summary>
    public string Outline { get; } = outline;
}
