using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;

namespace Phased.Generator.Injection;

/// <summary>
/// The pieces of C# that only beans need. Generated members begin with two underscores, which keeps them from users' names.
/// </summary>
internal static class BeanCode
{
    public const string Values = Infrastructure + ".BeanValues";
    public const string SetsRequiredMembers = "global::System.Diagnostics.CodeAnalysis.SetsRequiredMembers";

    /// <summary>Code in an obsolete class may use members whose obsolescence is an error, which no pragma allows.</summary>
    public const string MayUseObsolete = "[global::System.Obsolete]";

    /// <summary>An assignment of a collection, or null if it is empty.</summary>
    public static string? Assign(string property, IEnumerable<string> items) =>
        List(items) is { Length: > 0 } list ? $"{property} = [{list}]" : null;

    public static string? Flag(string property, bool value) => value ? $"{property} = true" : null;

    /// <summary>An object initializer on one line, or nothing.</summary>
    public static string With(params string?[] assignments) =>
        List(assignments.OfType<string>()) is { Length: > 0 } list ? $" {{ {list} }}" : "";

    public static string TypeOf(ITypeSymbol type) => $"typeof({TypeNames.Of(type)})";

    /// <summary>Converts an object. An interface gets a plain cast, since not every interface can be a type argument.</summary>
    public static string Cast(ITypeSymbol type, string value) =>
        type.TypeKind == TypeKind.Interface ? $"({TypeNames.Of(type)}){value}" : $"{Values}.As<{TypeNames.Of(type)}>({value})";

    /// <summary>A type with the names of its tuples' elements, which a base list and an explicit implementation must repeat.</summary>
    public static string WithTupleNames(ITypeSymbol type) =>
        string.Concat(type.ToDisplayParts(SymbolDisplayFormat.FullyQualifiedFormat).Select(part =>
            part.Symbol is IDynamicTypeSymbol or ITypeParameterSymbol ? TypeNames.Of((ITypeSymbol)part.Symbol) : part.ToString()));

    /// <summary><c>&lt;T, U&gt;</c>, or nothing.</summary>
    public static string Angled(IEnumerable<ITypeSymbol> types) =>
        List(types.Select(TypeNames.Of)) is { Length: > 0 } list ? $"<{list}>" : "";

    public static string Where(IEnumerable<ITypeParameterSymbol> parameters) => string.Concat(parameters.Select(TypeNames.Constraints));

    /// <summary>The name of a method as it is called, with its type arguments.</summary>
    public static string Name(ISymbol member) => TypeNames.Identifier(member.Name) + Angled((member as IMethodSymbol)?.TypeArguments ?? []);

    /// <summary>Calls a method of <c>__t</c> through the interface method that it implements.</summary>
    public static string CallThrough(IMethodSymbol contract, IMethodSymbol method, string arguments) =>
        $"(({TypeNames.Of(contract.ContainingType)})__t).{TypeNames.Identifier(contract.Name)}{Angled(method.TypeArguments)}({arguments})";

    public static string Declare(IEnumerable<IParameterSymbol> parameters) => List(parameters.Select(p =>
    {
        var scoped = p.ScopedKind != ScopedKind.None && p.RefKind != RefKind.Out ? "scoped " : "";
        var modifier = p.RefKind == RefKind.RefReadOnlyParameter ? "ref readonly " : Modifier(p);
        return $"{scoped}{modifier}{TypeNames.Of(p.Type)} __{p.Ordinal}";
    }));

    public static string Pass(IEnumerable<IParameterSymbol> parameters) => List(parameters.Select(p => $"{Modifier(p)}__{p.Ordinal}"));

    public static string Modifier(IParameterSymbol parameter) => parameter.RefKind switch
    {
        RefKind.None => "",
        RefKind.Ref => "ref ",
        RefKind.Out => "out ",
        _ => "in ",
    };

    /// <summary>The return type of a method, or the type of a property, with its <c>ref</c>.</summary>
    public static string Returns(ISymbol member) => RefKindOf(member) switch
    {
        RefKind.None => "",
        RefKind.Ref => "ref ",
        _ => "ref readonly ",
    } + TypeNames.Of(member.ValueType());

    public static RefKind RefKindOf(ISymbol member) =>
        (member as IMethodSymbol)?.RefKind ?? (member as IPropertySymbol)?.RefKind ?? RefKind.None;

    /// <summary>The accessibility that an override of a member must declare.</summary>
    public static string Access(ISymbol member, Compilation compilation) => member.DeclaredAccessibility switch
    {
        Accessibility.Public => "public",
        Accessibility.Internal => "internal",
        Accessibility.ProtectedAndInternal => "private protected",
        Accessibility.ProtectedOrInternal when member.IsExposed(compilation) => "protected internal",
        _ => "protected",
    };
}
