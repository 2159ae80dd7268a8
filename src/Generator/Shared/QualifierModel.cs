using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator;

/// <summary>One qualifier as it was written.</summary>
/// <param name="Type">The attribute class, as <see cref="TypeNames.Of"/> writes it.</param>
/// <param name="Code">An expression that builds the qualifier.</param>
/// <param name="BindingKey">Equal for two qualifiers that are written alike but for their <c>[NonBinding]</c> members.</param>
/// <param name="Display">The qualifier for a message, such as <c>Role("admin")</c>.</param>
internal sealed record QualifierModel(string Type, string Code, string BindingKey, string Display)
{
    public static bool IsQualifier(AttributeData attribute) => attribute.AttributeClass.IsOrDerivesFrom(KnownNames.Qualifier);

    /// <summary>Reads the qualifiers of a symbol, in the order written.</summary>
    public static EquatableArray<QualifierModel> ReadAll(ISymbol symbol, Compilation compilation) =>
        symbol.GetAttributes().Where(IsQualifier).Select(attribute => Read(attribute, compilation)).ToEquatableArray();

    public static QualifierModel Read(AttributeData attribute, Compilation compilation)
    {
        var type = attribute.AttributeClass!;
        var positional = attribute.AttributeConstructor?.Parameters.Zip(attribute.ConstructorArguments, (p, value) => (p.Name, Value: value)) ?? [];

        // A constructor parameter is taken to set the member of the same name, and a named argument has the last word.
        var binding = positional.Concat(attribute.NamedArguments.Select(a => (Name: a.Key, a.Value)))
            .Where(argument => !IsNonBinding(type, argument.Name))
            .GroupBy(argument => argument.Name.ToUpperInvariant())
            .OrderBy(group => group.Key, StringComparer.Ordinal)
            .Select(group => $"{group.Key}={Literals.Of(group.Last().Value, compilation)}");

        var shown = string.Join(", ", attribute.ConstructorArguments.Select(a => a.ToCSharpString())
            .Concat(attribute.NamedArguments.Select(a => $"{a.Key} = {a.Value.ToCSharpString()}")));
        var name = type.ShortName();
        return new(
            TypeNames.Of(type),
            Literals.New(attribute, compilation),
            $"{TypeNames.Of(type)}({string.Join(", ", binding)})",
            shown.Length == 0 ? name : $"{name}({shown})");
    }

    private static bool IsNonBinding(INamedTypeSymbol type, string name) => type.SelfAndBases().SelectMany(t => t.GetMembers())
        .Any(member => string.Equals(member.Name, name, StringComparison.OrdinalIgnoreCase) && member.HasAttribute(KnownNames.NonBinding));
}
