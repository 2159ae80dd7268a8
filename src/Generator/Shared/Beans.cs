using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>Tells what Phased.Injection builds and calls from what is left to the container.</summary>
internal static class Beans
{
    /// <summary>
    /// Whether a class is a bean, unless it is vetoed. A scope on a concrete base class does not make a subclass one: a test
    /// double would then compete with the class that it derives from.
    /// </summary>
    public static bool IsDeclaredBean(this INamedTypeSymbol type) =>
        type is { TypeKind: TypeKind.Class, IsStatic: false }
        && (!type.IsAbstract || type.HasAttribute(Marks.Decorator))
        && !type.IsOrDerivesFrom("System.Attribute")
        && (type.GetAttributes().Any(a =>
            a.AttributeClass.Is(Marks.Interceptor) || a.AttributeClass.Is(Marks.Decorator) || a.AttributeClass.Is(Marks.Alternative))
            || type.BaseType.SelfAndBases().TakeWhile(parent => parent.IsAbstract).Prepend(type)
                .SelectMany(t => t.GetAttributes())
                .Any(a => IsScope(a) || IsStereotype(a))
            || type.GetMembers().Any(member => !member.IsStatic && member.IsProducerOrDisposer()));

    public static bool IsVetoed(this INamedTypeSymbol type) =>
        type.HasAttribute(KnownNames.Vetoed) || type.ContainingAssembly.HasAttribute(KnownNames.Vetoed);

    public static bool IsProducer(this ISymbol member) => member.HasAttribute(Marks.Producer);

    public static bool IsDisposer(this ISymbol member) =>
        member is IMethodSymbol method && method.Parameters.Any(p => p.HasAttribute(Marks.Disposes));

    public static bool IsProducerOrDisposer(this ISymbol member) => member.IsProducer() || member.IsDisposer();

    public static bool IsStereotype(AttributeData attribute) => attribute.AttributeClass?.HasAttribute(Marks.Stereotype) == true;

    private static bool IsScope(AttributeData attribute) => Array.Exists(Marks.Scopes, attribute.AttributeClass.Is);
}
