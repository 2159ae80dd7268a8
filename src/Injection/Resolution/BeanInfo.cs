namespace Phased.Injection;

/// <summary>Describes a bean.</summary>
public sealed class BeanInfo
{
    private readonly BeanModel _bean;

    internal BeanInfo(BeanModel bean) => _bean = bean;

    /// <summary>The class of the bean, or the class that declares its producer.</summary>
    public Type BeanClass => _bean.Definition.Class;

    /// <summary>The types by which it can be injected, besides <see cref="object"/>.</summary>
    public IReadOnlyList<Type> Types => Array.AsReadOnly(_bean.Definition.Types);

    /// <summary>Its qualifiers, <see cref="AnyAttribute"/> included.</summary>
    public IReadOnlyList<QualifierAttribute> Qualifiers => Array.AsReadOnly(_bean.Qualifiers);

    /// <summary>Its scope.</summary>
    public BeanScope Scope => _bean.Scope;

    /// <summary>Its name, if it is <see cref="NamedAttribute"/>.</summary>
    public string? Name => _bean.Qualifiers.OfType<NamedAttribute>().FirstOrDefault()?.Name;

    /// <summary>Whether it is an alternative.</summary>
    public bool IsAlternative => _bean.Definition.IsAlternative;

    /// <summary>Names the class or the producer, and the qualifiers.</summary>
    public override string ToString() => $"{_bean} [{string.Join(", ", _bean.Qualifiers.Where(q => q is not AnyAttribute))}]";
}
