using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>Tells what generated code builds and calls from what is left to the container.</summary>
internal static class Beans
{
    /// <summary>Whether Phased.Injection builds a class. That package checks the class itself.</summary>
    public static bool IsBean(this INamedTypeSymbol type) =>
        type.SelfAndBases().Any(IsMarked) || type.GetMembers().Any(member => member.HasAttribute("Phased.Injection.ProducerAttribute"));

    public static bool IsProducerOrDisposer(this IMethodSymbol method) => IsMarked(method) || method.Parameters.Any(IsMarked);

    public static bool HasInstanceObservers(this INamedTypeSymbol type, Compilation compilation) =>
        type.DeclaredObservers().Any(observer => !observer.IsStatic) || DeclarationReader.BaseHost(type, compilation) is not null;

    // An attribute that is itself marked is a stereotype.
    private static bool IsMarked(ISymbol symbol) =>
        symbol.GetAttributes().Any(a => IsInjections(a) || a.AttributeClass.SelfAndBases().Any(type => type.GetAttributes().Any(IsInjections)));

    private static bool IsInjections(AttributeData attribute) =>
        attribute.AttributeClass is { ContainingNamespace: { Name: "Injection", ContainingNamespace.Name: "Phased" } } type
        && !type.IsOrDerivesFrom(KnownNames.Qualifier)
        && !type.Is(KnownNames.Vetoed);
}
