using System.ComponentModel;
using System.Reflection;
using Phased.Injection;

namespace Phased.Infrastructure;

/// <summary>For generated code: a parameter, a field or a property that is injected.</summary>
/// <param name="declaringType">The class of the member.</param>
/// <param name="member">The name of the member, or null for a constructor.</param>
/// <param name="service">The parameter, as the container would be asked for it.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class BeanPoint(Type declaringType, string? member, Dependency service)
{
    /// <summary>What kind of member it is, or is a parameter of.</summary>
    public MemberTypes MemberType { get; init; } = member is null ? MemberTypes.Constructor : MemberTypes.Method;

    /// <summary>The attributes that are not qualifiers.</summary>
    public Attribute[] Attributes { get; init; } = [];

    /// <summary>The default value of an optional parameter.</summary>
    public object? Default { get; init; }

    /// <summary>Whether it is a decorator's delegate, or what a disposer ends.</summary>
    public bool IsGiven { get; init; }

    /// <summary>The type argument of an <see cref="IInstance{T}"/> or an <see cref="IEnumerable{T}"/>.</summary>
    public BeanElement? Element { get; init; }

    /// <summary>Defines the class of a <see cref="NewAttribute"/> that is not a bean.</summary>
    public Func<BeanDefinition>? DefineNew { get; init; }

    internal Type DeclaringType => declaringType;

    internal string MemberName => member ?? ConstructorInfo.ConstructorName;

    internal Dependency Service => service;

    /// <summary>Names the field or the property, or the parameter and its member.</summary>
    public override string ToString() => MemberType switch
    {
        MemberTypes.Field => $"field '{member}' of {TypeNames.Of(declaringType)}",
        MemberTypes.Property => $"property '{member}' of {TypeNames.Of(declaringType)}",
        MemberTypes.Constructor => $"parameter '{service.Name}' of {TypeNames.Of(declaringType)}",
        _ => $"parameter '{service.Name}' of {TypeNames.Of(declaringType)}.{member}",
    };
}

/// <summary>For generated code: builds what is generic in a type, which NativeAOT could not do from a <see cref="System.Type"/>.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class BeanElement
{
    private BeanElement()
    {
    }

    internal abstract Type Type { get; }

    /// <summary>Stands for a type.</summary>
    /// <typeparam name="T">The type.</typeparam>
    public static BeanElement Of<T>() => new Typed<T>();

    internal abstract object Create(IGenericFactory factory);

    private sealed class Typed<T> : BeanElement
    {
        internal override Type Type => typeof(T);

        internal override object Create(IGenericFactory factory) => factory.Create<T>();
    }
}

/// <summary>Makes a look-up or an array, once a <see cref="BeanElement"/> has supplied the type argument.</summary>
internal interface IGenericFactory
{
    object Create<T>();
}
