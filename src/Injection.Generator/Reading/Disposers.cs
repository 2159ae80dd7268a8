using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Matches disposers to the producers of their class.</summary>
internal static class Disposers
{
    public static IParameterSymbol Disposed(this IMethodSymbol disposer) => disposer.Parameters.First(p => p.HasAttribute(Marks.Disposes));

    /// <summary>The producers whose products a disposer takes, each with the disposer's type arguments filled in.</summary>
    public static List<(BeanSymbol Producer, IMethodSymbol Disposer)> Served(IMethodSymbol disposer, List<BeanSymbol> producers)
    {
        List<(BeanSymbol, IMethodSymbol)> MatchBy(Func<BeanSymbol, IEnumerable<ITypeSymbol>> typesOf) =>
        [
            .. from producer in producers
               let closed = Match(disposer, producer, typesOf(producer))
               where closed is not null
               select (producer, closed),
        ];

        var preferred = MatchBy(producer => producer.Types.Where(type => !producer.IsFallbackFor(type)));
        return preferred.Count > 0 ? preferred : MatchBy(producer => producer.Types);
    }

    private static IMethodSymbol? Match(IMethodSymbol disposer, BeanSymbol producer, IEnumerable<ITypeSymbol> types)
    {
        var disposed = disposer.Disposed();
        var wanted = QualifierReader.OfPoint(disposed, producer.Compilation);
        if (QualifierOutline.Has([.. producer.Qualifiers.Select(q => q.Outline)], wanted) != Certainty.Yes)
        {
            return null;
        }

        foreach (var type in types.Append(producer.Compilation.ObjectType))
        {
            var bound = new Dictionary<ISymbol, ITypeSymbol>(SymbolEqualityComparer.Default);
            if (Unify(disposed.Type, type, bound) && disposer.TypeParameters.All(bound.ContainsKey))
            {
                return disposer.IsGenericMethod
                    ? disposer.Construct([.. disposer.TypeParameters.Select(parameter => bound[parameter])])
                    : disposer;
            }
        }

        return null;
    }

    private static bool Unify(ITypeSymbol pattern, ITypeSymbol actual, Dictionary<ISymbol, ITypeSymbol> bound)
    {
        switch (pattern, actual)
        {
            case (ITypeParameterSymbol { TypeParameterKind: TypeParameterKind.Method }, _):
                return (bound.TryGetValue(pattern, out var earlier) ? earlier : bound[pattern] = actual).IsSame(actual);
            case (IArrayTypeSymbol left, IArrayTypeSymbol right):
                return left.Rank == right.Rank && Unify(left.ElementType, right.ElementType, bound);
            case (INamedTypeSymbol left, INamedTypeSymbol right):
                return left.OriginalDefinition.IsSame(right.OriginalDefinition)
                    && left.AllTypeArguments().Zip(right.AllTypeArguments(), (a, b) => Unify(a, b, bound)).All(fits => fits);
            default:
                return pattern.IsSame(actual);
        }
    }
}
