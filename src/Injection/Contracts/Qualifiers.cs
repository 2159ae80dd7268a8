namespace Phased.Injection;

/// <summary>Gives a bean a name, or asks for one by name. A bean with no other qualifier keeps <see cref="DefaultAttribute"/>.</summary>
public sealed class NamedAttribute : QualifierAttribute
{
    /// <summary>Names a class after itself, with a lower-case first letter, and a producer or an injected member after itself.</summary>
    public NamedAttribute() => Name = "";

    /// <summary>Gives or asks for a name.</summary>
    /// <param name="name">The name, which is case-sensitive.</param>
    public NamedAttribute(string name) => Name = name;

    /// <summary>The name.</summary>
    public string Name { get; }
}

/// <summary>Injects a new, dependent instance of a class, whatever scope it declares. The class need not be a bean.</summary>
[AttributeUsage(Targets.Points)]
public sealed class NewAttribute : QualifierAttribute
{
    /// <summary>Builds the class of the parameter, field or property.</summary>
    public NewAttribute()
    {
    }

    /// <summary>Builds a class that the parameter can hold.</summary>
    /// <param name="type">The class.</param>
    public NewAttribute(Type type) => Type = type;

    /// <summary>The class to build, or null for that of the parameter.</summary>
    public Type? Type { get; }
}
