using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>
/// The compiler does not run a qualifier's constructor, or close a generic bean. What it cannot tell is left to the check at start.
/// </summary>
internal enum Certainty
{
    No,
    Maybe,
    Yes,
}

/// <summary>A qualifier, as far as it can be compared without being built.</summary>
/// <param name="Type">The attribute class.</param>
/// <param name="Key">Equal for two that surely match.</param>
/// <param name="Shape">Equal for two that differ if their keys do. Empty if that cannot be known.</param>
/// <param name="Display">For messages.</param>
internal sealed record QualifierOutline(string Type, string Key, string Shape, string Display)
{
    public bool IsAny => Type == "global::" + Marks.Any;

    public bool IsDefault => Type == "global::" + Marks.Default;

    public bool IsNamed => Type == "global::" + Marks.Named;

    public static List<QualifierOutline> OfPoint(ISymbol symbol, Compilation compilation) =>
        [.. symbol.GetAttributes().Where(QualifierModel.IsQualifier).Select(attribute => Read(attribute, compilation))];

    /// <summary>The qualifiers of a class or a producer, with its default name worked out, and the code that builds each.</summary>
    public static List<(QualifierOutline Outline, string Code)> OfBean(ISymbol symbol, Compilation compilation)
    {
        var written = symbol.GetAttributes()
            .Where(a => QualifierModel.IsQualifier(a) && !(a.AttributeClass.Is(Marks.Named) && a.ConstructorArguments.IsEmpty));
        var all = written.Select(attribute => (Outline: Read(attribute, compilation), Code: Literals.New(attribute, compilation))).ToList();
        if (symbol.HasOrInherits(Marks.Named) && !all.Exists(qualifier => qualifier.Outline.IsNamed))
        {
            var name = symbol is INamedTypeSymbol ? char.ToLowerInvariant(symbol.Name[0]) + symbol.Name.Substring(1) : symbol.Name;
            all.Add((Named(name), $"new global::{Marks.Named}({Literals.Of(name)})"));
        }

        return all;
    }

    /// <summary>Whether a bean's qualifiers satisfy those of an injection point.</summary>
    public static Certainty Has(IReadOnlyList<QualifierOutline> bean, IReadOnlyList<QualifierOutline> point)
    {
        var isDefault = HasDefault(bean) ? Certainty.Yes : Certainty.No;
        return point.Count == 0
            ? isDefault
            : point.Min(wanted => wanted.IsAny ? Certainty.Yes : wanted.IsDefault ? isDefault : bean.Select(wanted.Matches).DefaultIfEmpty().Max());
    }

    public static bool HasDefault(IReadOnlyList<QualifierOutline> bean) => bean.Any(q => q.IsDefault) || bean.All(q => q.IsNamed || q.IsAny);

    public static string Describe(string subject, IEnumerable<QualifierOutline> qualifiers) =>
        $"'{subject}' [{string.Join(", ", qualifiers.Select(q => q.Display).DefaultIfEmpty("Default"))}]";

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

    private Certainty Matches(QualifierOutline other) => other switch
    {
        _ when Key == other.Key => Certainty.Yes,
        _ when Type != other.Type || IsNamed => Certainty.No,
        _ => Shape.Length > 0 && Shape == other.Shape && !string.Equals(Key, other.Key, StringComparison.OrdinalIgnoreCase)
            ? Certainty.No
            : Certainty.Maybe,
    };
}
