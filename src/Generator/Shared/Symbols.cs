using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>Questions about symbols. Types are recognised by their full metadata names.</summary>
internal static class Symbols
{
    /// <summary>Whether a type, or its generic definition, is the top-level type of that name.</summary>
    public static bool Is(this ITypeSymbol? type, string fullName) =>
        type is INamedTypeSymbol { ContainingType: null } named
        && fullName.EndsWith(named.MetadataName, StringComparison.Ordinal)
        && named.FullMetadataName() == fullName;

    public static bool IsOrDerivesFrom(this ITypeSymbol? type, string fullName) => type.SelfAndBases().Any(t => t.Is(fullName));

    public static IEnumerable<ITypeSymbol> SelfAndBases(this ITypeSymbol? type)
    {
        for (; type is not null; type = type.BaseType)
        {
            yield return type;
        }
    }

    public static AttributeData? Attribute(this ISymbol symbol, string fullName) =>
        symbol.GetAttributes().FirstOrDefault(a => a.AttributeClass.Is(fullName));

    public static bool HasAttribute(this ISymbol symbol, string fullName) => symbol.Attribute(fullName) is not null;

    /// <summary>The value of a named argument, or null if it is not given. An enum comes as its number.</summary>
    public static object? Named(this AttributeData attribute, string name) =>
        attribute.NamedArguments.FirstOrDefault(a => a.Key == name).Value is { Kind: not TypedConstantKind.Array } value ? value.Value : null;

    /// <summary>The name that reflection knows a type's definition by, such as <c>Shop.Outer`1+Inner</c>.</summary>
    public static string FullMetadataName(this INamedTypeSymbol type) => type switch
    {
        { ContainingType: { } outer } => $"{outer.FullMetadataName()}+{type.MetadataName}",
        { ContainingNamespace: { IsGlobalNamespace: false } space } => $"{Dotted(space)}.{type.MetadataName}",
        _ => type.MetadataName,
    };

    /// <summary>A symbol for a message.</summary>
    public static string Shown(this ISymbol symbol) => symbol switch
    {
        IMethodSymbol { MethodKind: MethodKind.Constructor } => symbol.ContainingType.Shown(),
        IMethodSymbol or IPropertySymbol or IFieldSymbol or IEventSymbol => $"{symbol.ContainingType.Shown()}.{symbol.Name}",
        _ => symbol.ToDisplayString(SymbolDisplayFormat.CSharpShortErrorMessageFormat),
    };

    /// <summary>The name of an attribute class as users write it.</summary>
    public static string ShortName(this INamedTypeSymbol attribute) =>
        attribute.Name.EndsWith("Attribute", StringComparison.Ordinal)
            ? attribute.Name.Substring(0, attribute.Name.Length - "Attribute".Length)
            : attribute.Name;

    /// <summary>The type arguments of a type, after those of the types that it is nested in.</summary>
    public static IEnumerable<ITypeSymbol> AllTypeArguments(this INamedTypeSymbol type) =>
        (type.ContainingType?.AllTypeArguments() ?? []).Concat(type.TypeArguments);

    /// <summary>A type and all the types that it is made of: elements and type arguments, at any depth.</summary>
    public static IEnumerable<ITypeSymbol> Parts(this ITypeSymbol type) => type switch
    {
        IArrayTypeSymbol array => array.ElementType.Parts().Prepend(type),
        INamedTypeSymbol { IsUnboundGenericType: false } named => named.AllTypeArguments().SelectMany(Parts).Prepend(type),
        _ => [type],
    };

    public static bool IsOpen(this ITypeSymbol type) => type.Parts().Any(t => t is ITypeParameterSymbol);

    public static bool HasErrors(this ITypeSymbol type) => type.Parts().Any(t => t.TypeKind == TypeKind.Error);

    /// <summary>The types in a namespace or type, at any depth.</summary>
    public static IEnumerable<INamedTypeSymbol> AllTypes(this INamespaceOrTypeSymbol container) =>
        container.GetTypeMembers().SelectMany(type => type.AllTypes().Prepend(type))
            .Concat((container as INamespaceSymbol)?.GetNamespaceMembers().SelectMany(AllTypes) ?? []);

    private static string Dotted(INamespaceSymbol space) =>
        space.ContainingNamespace is { IsGlobalNamespace: false } outer ? $"{Dotted(outer)}.{space.Name}" : space.Name;
}
