using System.Reflection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// Tells a dependent bean or producer where its instance is going. For a class that is not a bean, the container tells
/// only the type and the qualifier; the other members then throw.
/// </summary>
public sealed class InjectionPoint
{
    private static readonly QualifierAttribute[] Unqualified = [new DefaultAttribute()];

    private readonly BeanPoint? _parameter;
    private readonly BeanModel? _holder;

    internal InjectionPoint(Type type, QualifierAttribute[]? qualifiers = null, BeanPoint? parameter = null, BeanModel? holder = null)
    {
        Type = type;
        Required = qualifiers is null or [] ? Unqualified : qualifiers;
        _parameter = parameter;
        _holder = holder;
    }

    /// <summary>The type that was asked for.</summary>
    public Type Type { get; }

    /// <summary>The qualifiers that were asked for, or <see cref="DefaultAttribute"/> if there were none.</summary>
    public IReadOnlyList<QualifierAttribute> Qualifiers => field ??= Array.AsReadOnly(Required);

    /// <summary>The class that declares the member. For an inherited field, property or initializer, that is the base class.</summary>
    /// <exception cref="InvalidOperationException">That class is not a bean.</exception>
    public Type DeclaringType => Parameter.DeclaringType;

    /// <summary>The name of the parameter, field or property.</summary>
    /// <exception cref="InvalidOperationException">Its class is not a bean.</exception>
    public string Name => Parameter.Service.Name;

    /// <summary>The name of the field or property, or of the method that has the parameter. A constructor's is <c>.ctor</c>.</summary>
    /// <exception cref="InvalidOperationException">Its class is not a bean.</exception>
    public string MemberName => Parameter.MemberName;

    /// <summary>Whether the member is a field, a property, a constructor or a method.</summary>
    /// <exception cref="InvalidOperationException">Its class is not a bean.</exception>
    public MemberTypes MemberType => Parameter.MemberType;

    /// <summary>
    /// The bean that is being built. Null for a parameter of an observer or a disposer, and for a class that is not a bean.
    /// </summary>
    public BeanInfo? Bean => _holder is null ? null : field ??= new(_holder);

    internal QualifierAttribute[] Required { get; }

    /// <summary>Whether an ordinary service, which has no qualifiers, could be meant.</summary>
    internal bool IsUnqualified => Array.TrueForAll(Required, q => q is DefaultAttribute or AnyAttribute);

    /// <summary>The key under which the container would be asked for the same.</summary>
    internal object? ServiceKey => IsUnqualified ? null : Required is [var only] ? only.Key : QualifierSet.None.With(Required);

    private BeanPoint Parameter => _parameter ?? throw new InvalidOperationException(
        $"The source of {TypeNames.Of(Type)} reads its InjectionPoint, but the container does not say which parameter asked. " +
        "Inject it into a bean, and that bean into the controller, endpoint or service.");

    /// <summary>
    /// Returns an attribute of the parameter, field or property, or a qualifier that was selected, or null if there is none.
    /// </summary>
    /// <typeparam name="T">The type of the attribute.</typeparam>
    /// <exception cref="InvalidOperationException">It is not a qualifier, and the parameter's class is not a bean.</exception>
    public T? GetAttribute<T>()
        where T : Attribute => Required.OfType<T>().FirstOrDefault()
        ?? (typeof(T).IsSubclassOf(typeof(QualifierAttribute)) ? null : Parameter.Attributes.OfType<T>().FirstOrDefault());

    /// <summary>Describes the type, the qualifiers and the parameter.</summary>
    public override string ToString() =>
        $"{TypeNames.Of(Type)} [{string.Join(", ", Required.AsEnumerable())}]{(_parameter is null ? "" : $" for {_parameter}")}";

    /// <summary>What the container was asked for, with or without a service key.</summary>
    internal static InjectionPoint ForKey(Type type, object? key) => new(type, key switch
    {
        null => [],
        QualifierKey single => [single.Qualifier],
        QualifierAttribute qualifier => [qualifier],
        QualifierSet several => [.. several.Declared],
        string name => [new NamedAttribute(name)],
        _ => throw new InvalidOperationException($"A bean was asked for with the key '{key}', which is neither a qualifier nor a name."),
    });

    internal InjectionPoint Select(Type type, QualifierAttribute[] more)
    {
        QualifierSet.Check(more);
        QualifierAttribute[] qualifiers = [.. Required.Union(more)];
        QualifierSet.Check(qualifiers);
        return new(type, qualifiers, _parameter, _holder);
    }
}
