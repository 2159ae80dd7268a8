using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Makes the outlines of the qualifiers on a bean or an injection point.</summary>
internal static class QualifierReader
{
    public static List<QualifierOutline> OfPoint(ISymbol symbol, Compilation compilation) =>
    [
        .. symbol.GetAttributes().Where(QualifierModel.IsQualifier)
            .Select(attribute => IsBareName(attribute) ? Named(symbol.Name) : Read(attribute, compilation)),
    ];

    /// <summary>Whether it is <c>[Named]</c> without a value.</summary>
    public static bool IsBareName(AttributeData attribute) =>
        attribute.AttributeClass.Is(Marks.Named) && attribute.ConstructorArguments.IsEmpty;

    public static string NamedCode(string name) => $"new global::{Marks.Named}({Literals.Of(name)})";

    /// <summary>The qualifiers of a class or a producer, with its default name worked out, and the code that builds each.</summary>
    public static List<(QualifierOutline Outline, string Code)> OfBean(ISymbol symbol, Compilation compilation)
    {
        var written = symbol.GetAttributes().Where(a => QualifierModel.IsQualifier(a) && !IsBareName(a));
        var all = written.Select(attribute => (Outline: Read(attribute, compilation), Code: Literals.New(attribute, compilation))).ToList();
        if (symbol.HasOrInherits(Marks.Named) && !all.Exists(qualifier => qualifier.Outline.IsNamed))
        {
            var name = symbol is INamedTypeSymbol ? char.ToLowerInvariant(symbol.Name[0]) + symbol.Name.Substring(1) : symbol.Name;
            all.Add((Named(name), NamedCode(name)));
        }

        return all;
    }

    private static QualifierOutline Named(string? name) =>
        new("global::" + Marks.Named, $"Named({Literals.Of(name)})", "name", $"Named({Literals.Of(name)})");

    private static QualifierOutline Read(AttributeData attribute, Compilation compilation)
    {
        if (attribute.AttributeClass.Is(Marks.Named))
        {
            return Named(attribute.ConstructorArguments.FirstOrDefault().Value as string);
        }

        var members = attribute.AttributeClass.SelfAndBases()
            .SelectMany(type => type.GetMembers())
            .Where(m => m is IPropertySymbol or IFieldSymbol)
            .ToList();
        ISymbol? MemberOf(string name) => members.Find(member => string.Equals(member.Name, name, StringComparison.OrdinalIgnoreCase));

        // A parameter that is named like no member may set a non-binding one.
        var given = (attribute.AttributeConstructor?.Parameters.Select(p => p.Name) ?? [])
            .Concat(attribute.NamedArguments.Select(a => a.Key))
            .ToList();
        var isOpaque = members.Exists(member => member.HasAttribute(KnownNames.NonBinding)) && given.Exists(name => MemberOf(name) is null);
        var binding = given.Where(name => MemberOf(name)?.HasAttribute(KnownNames.NonBinding) != true)
            .Select(name => name.ToUpperInvariant())
            .OrderBy(name => name, StringComparer.Ordinal);
        var model = QualifierModel.Read(attribute, compilation);
        return new(model.Type, model.BindingKey, isOpaque ? "" : $"({string.Join(",", binding)})", model.Display);
    }
}
