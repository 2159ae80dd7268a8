using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>The parameters of an observer that has a <c>BatchSize</c>.</summary>
internal static class Batches
{
    public const int LargestSize = 10_000;

    private static readonly string[] Lists =
    [
        "System.Collections.Generic.IReadOnlyList`1",
        "System.Collections.Generic.IReadOnlyCollection`1",
        "System.Collections.Generic.IEnumerable`1",
        "System.Collections.Generic.IList`1",
        "System.Collections.Generic.ICollection`1",
        "System.Collections.Generic.List`1",
    ];

    public static bool TakesBatch(this IMethodSymbol method) =>
        method.Parameters.Any(parameter => parameter.Attribute(KnownNames.ObservesAsync)?.Named("BatchSize") is not null);

    /// <summary>The type of a list's elements, or null if a batch cannot be given as that type.</summary>
    public static ITypeSymbol? ElementOf(ITypeSymbol type) => type switch
    {
        IArrayTypeSymbol { IsSZArray: true } array => array.ElementType,
        INamedTypeSymbol named when Lists.Any(named.Is) => named.TypeArguments[0],
        _ => null,
    };

    /// <summary>Whether it gets the metadata of each event. Outside a batch, such a list is a service like any other.</summary>
    public static bool IsBatchMetadata(this IParameterSymbol parameter) =>
        parameter.Type.Is(Lists[0])
        && ElementOf(parameter.Type).Is(KnownNames.EventMetadata)
        && parameter.ContainingSymbol is IMethodSymbol method
        && method.TakesBatch();
}
