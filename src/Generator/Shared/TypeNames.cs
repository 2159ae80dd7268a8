using System.Globalization;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator;

/// <summary>Writes types and names as C# that means the same wherever it stands.</summary>
internal static class TypeNames
{
    private static readonly SymbolDisplayFormat Format =
        SymbolDisplayFormat.FullyQualifiedFormat.AddMiscellaneousOptions(SymbolDisplayMiscellaneousOptions.ExpandValueTuple);

    // Nullable<> has no short form.
    private static readonly SymbolDisplayFormat Unbound = Format.AddMiscellaneousOptions(SymbolDisplayMiscellaneousOptions.ExpandNullable);

    /// <summary>The full name from <c>global::</c>, without nullable annotations or tuple names, so that it also suits <c>typeof</c>.</summary>
    public static string Of(ITypeSymbol type) => string.Concat(
        type.ToDisplayParts(type is INamedTypeSymbol { IsUnboundGenericType: true } ? Unbound : Format).Select(part => part.Symbol switch
    {
        IDynamicTypeSymbol => "object",
        ITypeParameterSymbol parameter => NameOf(parameter),
        _ => part.ToString(),
    }));

    /// <summary>An expression for the <see cref="Type"/> of a closed type, even one that generated code cannot name.</summary>
    public static string TypeOf(ITypeSymbol type, Compilation compilation) =>
        CanName(type, compilation) ? $"typeof({Of(type)})" : $"global::System.Type.GetType({Literals.Of(RuntimeName(type))}, true)";

    /// <summary>Whether a generated top-level class may mention a type.</summary>
    public static bool CanName(ITypeSymbol type, Compilation compilation) =>
        type.Parts().OfType<INamedTypeSymbol>().All(part => CanUse(part.OriginalDefinition, compilation));

    /// <summary>Whether a generated top-level class may mention a member or the definition of a type.</summary>
    public static bool CanUse(ISymbol symbol, Compilation compilation)
    {
        for (var outer = symbol; outer is not (null or INamespaceSymbol); outer = outer.ContainingSymbol)
        {
            if (outer is INamedTypeSymbol { IsFileLocal: true }
                || outer.Attribute("System.ObsoleteAttribute")?.ConstructorArguments is { Length: 2 } obsolete && obsolete[1].Value is true)
            {
                return false;
            }
        }

        var aliases = symbol.ContainingAssembly is { } assembly ? compilation.GetMetadataReference(assembly)?.Properties.Aliases : null;
        return (aliases is not { IsEmpty: false } names || names.Contains("global"))
            && compilation.IsSymbolAccessibleWithin(symbol, compilation.Assembly);
    }

    /// <summary>The assembly-qualified name of a type. A type parameter of a class is written as <c>UnsafeAccessorType</c> reads it.</summary>
    public static string RuntimeName(ITypeSymbol type)
    {
        var element = type;
        var ranks = "";
        for (; element is IArrayTypeSymbol array; element = array.ElementType)
        {
            ranks = $"[{new string(',', array.Rank - 1)}]{ranks}";
        }

        if (element is ITypeParameterSymbol parameter)
        {
            return $"!{(parameter.ContainingType.ContainingType?.AllTypeArguments().Count() ?? 0) + parameter.Ordinal}{ranks}";
        }

        if (element is not INamedTypeSymbol named)
        {
            return "System.Object" + ranks;
        }

        var arguments = named.IsUnboundGenericType ? "" : string.Join(",", named.AllTypeArguments().Select(a => $"[{RuntimeName(a)}]"));
        return $"{named.FullMetadataName()}{(arguments.Length == 0 ? "" : $"[{arguments}]")}{ranks}, {named.ContainingAssembly?.Name}";
    }

    /// <summary>A name as an identifier, escaped if it is a keyword.</summary>
    public static string Identifier(string name) => SyntaxFacts.GetKeywordKind(name) == SyntaxKind.None ? name : "@" + name;

    /// <summary>Makes an identifier of any text. A hash keeps apart texts that differ only in their punctuation.</summary>
    public static string UniqueIdentifier(string text)
    {
        var readable = string.Concat(text.Skip(text.Length - 100).Select(c => char.IsLetterOrDigit(c) ? c : '_'));
        var prefix = readable.Length > 0 && char.IsLetter(readable[0]) ? "" : "_";
        return $"{prefix}{readable}_{Hash(text)}";
    }

    /// <summary>Ten hexadecimal digits that are the same in every build.</summary>
    public static string Hash(string text)
    {
        var hash = text.Aggregate(14695981039346656037, (sum, c) => unchecked((sum ^ c) * 1099511628211));
        return ((hash >> 24) ^ (hash & 0xFFFFFF)).ToString("X10", CultureInfo.InvariantCulture);
    }

    /// <summary>The <c>where</c> clause of a type parameter with a space before it, or nothing.</summary>
    public static string Constraints(ITypeParameterSymbol parameter)
    {
        // Once a base class's type arguments are filled in, the constraints may repeat each other. C# allows one class, and first.
        var narrowest = parameter.ConstraintTypes
            .Where(type => type is { TypeKind: TypeKind.Class, SpecialType: not (SpecialType.System_Object or SpecialType.System_ValueType) })
            .OrderByDescending(type => type.SelfAndBases().Count())
            .FirstOrDefault();
        string?[] all =
        [
            parameter switch
            {
                { HasUnmanagedTypeConstraint: true } => "unmanaged",
                { HasValueTypeConstraint: true } => "struct",
                { HasReferenceTypeConstraint: true } when narrowest is null or { SpecialType: SpecialType.System_Enum } => "class",
                _ => null,
            },
            narrowest is null ? null : Of(narrowest),
            .. parameter.ConstraintTypes.Where(type => type.TypeKind is not (TypeKind.Class or TypeKind.Dynamic)).Select(Of).Distinct(),
            parameter.HasConstructorConstraint ? "new()" : null,
            parameter.AllowsRefLikeType ? "allows ref struct" : null,
        ];
        var text = string.Join(", ", all.OfType<string>());
        return text.Length == 0 ? "" : $" where {Of(parameter)} : {text}";
    }

    // Generated code declares the type parameters of a method and of its classes side by side, so one that hides another is renamed.
    private static string NameOf(ITypeParameterSymbol parameter)
    {
        var hidden = parameter.ContainingSymbol?.ContainingType?.OriginalDefinition.AllTypeArguments().Count(t => t.Name == parameter.Name) ?? 0;
        return hidden == 0 ? Identifier(parameter.Name) : $"{parameter.Name}__{hidden}";
    }
}
