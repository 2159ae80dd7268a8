using System.ComponentModel;
using System.Reflection;

namespace Phased.Infrastructure;

/// <summary>For generated code: a method or constructor that it cannot spell out, as when the event is a private nested type.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class HiddenMember
{
    private const BindingFlags Declared = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.DeclaredOnly;

    private readonly ParameterInfo[] _parameters;
    private MethodInvoker? _method;
    private ConstructorInvoker? _constructor;

    internal HiddenMember(MethodBase member) => (Member, _parameters) = (member, member.GetParameters());

    internal MethodBase Member { get; }

    /// <summary>Finds a method.</summary>
    /// <param name="type">The type that declares it, or the definition of that type.</param>
    /// <param name="name">Its name in metadata.</param>
    /// <param name="signature">
    /// Its type parameters, then the types that its parameters are made of, by their names in metadata. An ampersand follows a reference.
    /// </param>
    public static HiddenMember Method(
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicMethods | DynamicallyAccessedMemberTypes.NonPublicMethods)] Type type,
        string name,
        string signature) =>
        Find([.. type.GetMethods(Declared | BindingFlags.Static).Where(method => method.Name == name)], signature);

    /// <summary>Finds a constructor.</summary>
    /// <param name="type">The class, or its definition.</param>
    /// <param name="signature">The types that its parameters are made of, by their names in metadata. An ampersand follows a reference.</param>
    public static HiddenMember Constructor(
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors | DynamicallyAccessedMemberTypes.NonPublicConstructors)] Type type,
        string signature) =>
        Find(type.GetConstructors(Declared), signature);

    /// <summary>Returns the same member of a closed form of its class.</summary>
    /// <param name="type">The closed class.</param>
    public HiddenMember Of(Type type)
    {
        ArgumentNullException.ThrowIfNull(type);
        return type == Member.DeclaringType ? this : new((MethodBase)type.GetMemberWithSameMetadataDefinitionAs(Member));
    }

    /// <summary>Reads the type of a parameter.</summary>
    /// <param name="parameter">Its position.</param>
    public Type TypeOf(int parameter) => Infrastructure.Dependency.TypeOf(_parameters[parameter]);

    /// <summary>Reads the qualifiers of a parameter.</summary>
    /// <param name="parameter">Its position.</param>
    public QualifierAttribute[] Qualifiers(int parameter) => Dependency(parameter).Qualifiers;

    /// <summary>Describes a parameter that is a service.</summary>
    /// <param name="parameter">Its position.</param>
    public Dependency Dependency(int parameter) => Infrastructure.Dependency.Of(_parameters[parameter]);

    /// <summary>Reads the default value of an optional parameter.</summary>
    /// <param name="parameter">Its position.</param>
    public object? Default(int parameter) =>
        _parameters[parameter].DefaultValue is { } value && Nullable.GetUnderlyingType(TypeOf(parameter)) is { IsEnum: true } kind
            ? Enum.ToObject(kind, value)
            : _parameters[parameter].DefaultValue;

    /// <summary>Calls the member. An exception that it throws is not wrapped.</summary>
    /// <param name="target">The instance, or null for a static method or a constructor.</param>
    /// <param name="arguments">One for each parameter.</param>
    public object? Call(object? target, params Span<object?> arguments) => Member is ConstructorInfo constructor
        ? (_constructor ??= ConstructorInvoker.Create(constructor)).Invoke(arguments)
        : (_method ??= MethodInvoker.Create(Member)).Invoke(target, arguments);

    // The generator of version 0.1 wrote no ampersands.
    private static HiddenMember Find(MethodBase[] overloads, string signature) => new(
        Array.Find(overloads, member => SignatureOf(member) == signature)
        ?? overloads.First(member => SignatureOf(member).Replace("&", "", StringComparison.Ordinal) == signature));

    private static string SignatureOf(MethodBase member)
    {
        var typeParameters = member.IsGenericMethod ? member.GetGenericArguments() : [];
        return string.Join(' ', typeParameters.Select(type => type.Name).Concat(member.GetParameters().Select(SignatureOf)));
    }

    private static string SignatureOf(ParameterInfo parameter) =>
        string.Join(' ', NamesIn(Infrastructure.Dependency.TypeOf(parameter))) + (parameter.ParameterType.IsByRef ? "&" : "");

    private static IEnumerable<string> NamesIn(Type type) => type switch
    {
        { IsArray: true } => NamesIn(type.GetElementType()!).Prepend($"[{type.GetArrayRank()}]"),
        { IsGenericParameter: true } => [type.Name],
        { IsGenericType: true } => type.GetGenericArguments().SelectMany(NamesIn).Prepend(type.GetGenericTypeDefinition().FullName!),
        _ => [type.FullName!],
    };
}
