using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>Chooses constructors as Microsoft's container does.</summary>
internal static class Constructors
{
    /// <summary>
    /// The constructors that may build a class, longest first: the one marked <c>[ActivatorUtilitiesConstructor]</c>, or else
    /// the public ones, or else the others. Of several, the first whose services are all registered is the one to call.
    /// </summary>
    public static IReadOnlyList<IMethodSymbol> Candidates(INamedTypeSymbol type)
    {
        var usable = type.InstanceConstructors.Where(c => c.Parameters.All(p => CanInject(p, type))).ToList();
        var best = usable.FindAll(c => c.HasAttribute(KnownNames.PreferredConstructor));
        if (best.Count == 0)
        {
            best = type.InstanceConstructors.Any(IsPublic) ? usable.FindAll(IsPublic) : usable;
        }

        return [.. best.OrderByDescending(c => c.Parameters.Length)];
    }

    private static bool IsPublic(IMethodSymbol constructor) => constructor.DeclaredAccessibility == Accessibility.Public;

    // A parameter of the class's own type marks a copy constructor, such as every record has.
    private static bool CanInject(IParameterSymbol parameter, INamedTypeSymbol owner) =>
        parameter is { RefKind: RefKind.None or RefKind.In, Type: { IsRefLikeType: false, TypeKind: not (TypeKind.Pointer or TypeKind.FunctionPointer) } }
        && !SymbolEqualityComparer.Default.Equals(parameter.Type, owner);
}
