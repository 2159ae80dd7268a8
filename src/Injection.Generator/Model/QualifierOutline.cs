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

    /// <summary>Whether a bean's qualifiers satisfy those of an injection point.</summary>
    public static Certainty Has(IReadOnlyList<QualifierOutline> bean, IReadOnlyList<QualifierOutline> point)
    {
        var isDefault = HasDefault(bean) ? Certainty.Yes : Certainty.No;
        return point.Count == 0
            ? isDefault
            : point.Min(wanted =>
                wanted.IsAny ? Certainty.Yes : wanted.IsDefault ? isDefault : bean.Select(wanted.Matches).DefaultIfEmpty().Max());
    }

    public static bool HasDefault(IReadOnlyList<QualifierOutline> bean) =>
        bean.Any(q => q.IsDefault) || bean.All(q => q.IsNamed || q.IsAny);

    public static string Describe(string subject, IEnumerable<QualifierOutline> qualifiers) =>
        $"'{subject}' [{string.Join(", ", qualifiers.Select(q => q.Display).DefaultIfEmpty("Default"))}]";

    private Certainty Matches(QualifierOutline other) => other switch
    {
        _ when Key == other.Key => Certainty.Yes,
        _ when Type != other.Type || IsNamed => Certainty.No,
        _ => Shape.Length > 0 && Shape == other.Shape && !string.Equals(Key, other.Key, StringComparison.OrdinalIgnoreCase)
            ? Certainty.No
            : Certainty.Maybe,
    };
}
