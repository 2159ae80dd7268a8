namespace Phased.Generator.Injection;

/// <summary>What the application's check needs to know of a bean, from this assembly or another.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Class">The class, or the one that declares the producer.</param>
/// <param name="Kind">How it comes to be.</param>
/// <param name="Scope">Its scope.</param>
/// <param name="IsEnabled">False for an alternative, interceptor or decorator without a priority.</param>
/// <param name="Priority">The priority of an alternative.</param>
/// <param name="Types">Its types; for a decorator, that of its delegate.</param>
/// <param name="Qualifiers">Its qualifiers; for a decorator, those of its delegate.</param>
/// <param name="Points">The parameters and injected members that beans may serve.</param>
/// <param name="Place">Null for a bean of another assembly.</param>
internal sealed record BeanOutline(
    string Name,
    string Class,
    BeanKind Kind,
    Scope Scope,
    bool IsEnabled,
    int? Priority,
    EquatableArray<TypeOutline> Types,
    EquatableArray<QualifierOutline> Qualifiers,
    EquatableArray<PointOutline> Points,
    Place? Place)
{
    public string Described => QualifierOutline.Describe(
        Name,
        Qualifiers.Count > 0 && QualifierOutline.HasDefault(Qualifiers) && !Qualifiers.Any(q => q.IsDefault)
            ? [.. Qualifiers, new("", "", "", "Default")]
            : Qualifiers);
}

internal enum BeanKind
{
    Class,
    Producer,
    StaticProducer,
    Interceptor,
    Decorator,
}

/// <summary>One type of a bean.</summary>
/// <param name="Key">The type, or for a generic bean the metadata name of its definition.</param>
/// <param name="Fits">Whether a type that has this key is sure to match. With constraints it is not, nor as a fallback.</param>
/// <param name="Unproxyable">Why it can have no proxy, or empty.</param>
/// <param name="Unintercepted">Why calls through it would skip an interceptor, or empty.</param>
internal sealed record TypeOutline(string Key, Certainty Fits, string Unproxyable, string Unintercepted);

/// <summary>One parameter, field or property.</summary>
/// <param name="Name">For messages: the parameter and its member.</param>
/// <param name="Key">Its type.</param>
/// <param name="Definition">The metadata name of its type's definition, if that is generic; or empty.</param>
/// <param name="Type">Its type, for messages.</param>
/// <param name="IsOptional">Whether it has a default value.</param>
/// <param name="IsHeld">Whether the bean is built with it, as it is not with that of a disposer or an observer.</param>
/// <param name="Qualifiers">What it asks for.</param>
/// <param name="Place">Null for a parameter in another assembly.</param>
internal sealed record PointOutline(
    string Name, string Key, string Definition, string Type, bool IsOptional, bool IsHeld, EquatableArray<QualifierOutline> Qualifiers,
    Place? Place);
