using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata;

namespace Phased;

/// <summary>
/// Tells where a column's value comes from when an insert leaves it out. Each provider keeps its strategy in an
/// annotation of its own, and these are read by name, since Phased references no provider.
/// </summary>
internal static class Generation
{
    private const string Strategy = ":ValueGenerationStrategy";

    public static bool HasDefault(IReadOnlyProperty property) => HasConstant(property) || HasExpression(property);

    public static bool HasExpression(IReadOnlyProperty property) =>
        (property.GetDefaultValueSql() ?? property.GetComputedColumnSql()) is not null;

    /// <summary>Whether the database gives each row the next number.</summary>
    public static bool IsCounter(IReadOnlyProperty property)
    {
        if (StrategyOf(property) is { } strategy)
        {
            return strategy is not ("None" or "SequenceHiLo" or "ComputedColumn");
        }

        return property.ValueGenerated == ValueGenerated.OnAdd
            && Type.GetTypeCode(property.ClrType) is TypeCode.Int16 or TypeCode.Int32 or TypeCode.Int64
            && property.IsKey()
            && !HasDefault(property);
    }

    /// <summary>Whether EF takes its values from a sequence in blocks, so that the column has no source of its own.</summary>
    public static bool IsHiLo(IReadOnlyProperty? property) => property is not null && StrategyOf(property) == "SequenceHiLo";

    /// <summary>Returns the hi-lo sequence that was set for a property or for its whole model.</summary>
    public static IReadOnlySequence? FindHiLoSequence(IReadOnlyProperty property)
    {
        var model = property.DeclaringType.Model;
        string? Setting(string name) => (Find(property, name) ?? Find(model, name))?.Value as string;
        return Setting(":HiLoSequenceName") is { } sequence ? model.FindSequence(sequence, Setting(":HiLoSequenceSchema")) : null;
    }

    /// <summary>Returns PostgreSQL's options for an identity column if they have each context reserve several numbers.</summary>
    public static IAnnotation? FindCachingOptions(IReadOnlyProperty? property)
    {
        // Npgsql writes them as quoted values with commas between, the size of the cache last.
        var options = property is null ? null : Find(property, ":IdentitySequenceOptions");
        return options?.Value is string text && text.Split(',')[^1].Trim(' ', '\'') is not ("" or "1") ? options : null;
    }

    public static void MakeCounter(IMutableProperty property)
    {
        var strategy = Find(property, Strategy) ?? Find(property.DeclaringType.Model, Strategy);
        property.RemoveAnnotation(RelationalAnnotationNames.DefaultValue);
        property.ValueGenerated = ValueGenerated.OnAdd;
        if (strategy?.Value?.GetType() is { IsEnum: true } strategies)
        {
            var identity = Enum.GetNames(strategies).FirstOrDefault(name => name is "IdentityByDefaultColumn" or "IdentityColumn");
            property[strategy.Name] = identity is null ? null : Enum.Parse(strategies, identity);
        }
    }

    /// <summary>Makes it a column whose value every insert gives.</summary>
    public static void MakeGiven(IMutableProperty property)
    {
        property.ValueGenerated = ValueGenerated.Never;
        if (Find(property, Strategy) is { } strategy)
        {
            property.RemoveAnnotation(strategy.Name);
        }
    }

    private static bool HasConstant(IReadOnlyProperty property) => property[RelationalAnnotationNames.DefaultValue] is not (null or DBNull);

    private static string? StrategyOf(IReadOnlyProperty property) => Find(property, Strategy)?.Value?.ToString();

    private static IAnnotation? Find(IReadOnlyAnnotatable owner, string ending) =>
        owner.GetAnnotations().FirstOrDefault(annotation => annotation.Name.EndsWith(ending, StringComparison.Ordinal));
}
