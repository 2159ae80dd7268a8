namespace Phased.Injection;

/// <summary>Marks a bean that replaces the ordinary beans of its types. It is disabled without a <see cref="Priority"/>.</summary>
[AttributeUsage(Targets.Beans, Inherited = false)]
public sealed class AlternativeAttribute : Attribute
{
    /// <summary>Enables the alternative. Of several, the highest wins.</summary>
    public int Priority { get; set; }
}

/// <summary>Cuts the types by which a bean can be injected down to those listed, and <see cref="object"/>.</summary>
/// <param name="types">Some of the bean's class, base classes and interfaces.</param>
[AttributeUsage(Targets.Beans, Inherited = false)]
public sealed class TypedAttribute(params Type[] types) : Attribute
{
    /// <summary>The types that the bean keeps.</summary>
    public IReadOnlyList<Type> Types { get; } = types;
}

/// <summary>Keeps a class, or every class of an assembly, from being a bean. Its producers and observers do not exist either.</summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Assembly, Inherited = false)]
public sealed class VetoedAttribute : Attribute;

/// <summary>
/// Marks an attribute that stands for the attributes on it: a scope, interceptor bindings, <see cref="NamedAttribute"/>,
/// <see cref="AlternativeAttribute"/>, <see cref="EagerAttribute"/> and other stereotypes. What the bean itself declares wins.
/// </summary>
[AttributeUsage(AttributeTargets.Class)]
public sealed class StereotypeAttribute : Attribute;
