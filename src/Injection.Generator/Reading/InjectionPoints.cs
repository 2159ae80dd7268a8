using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Questions about injection points. A point is a parameter, or a field or property that is <c>[Injected]</c>.</summary>
internal static class InjectionPoints
{
    /// <summary>The parameters of an initializer, or the field or property itself.</summary>
    public static IEnumerable<ISymbol> Of(ISymbol member) => member is IMethodSymbol method ? method.Parameters : [member];

    /// <summary>The method that has a parameter, or the field or property itself.</summary>
    public static ISymbol Member(this ISymbol point) => point is IParameterSymbol ? point.ContainingSymbol : point;

    public static bool IsOptional(this ISymbol point) => point is IParameterSymbol { HasExplicitDefaultValue: true };

    /// <summary>A point or an initializer for a message, such as <c>field '_cart' of 'Shop'</c>.</summary>
    public static string Described(this ISymbol point) =>
        $"{point.Kind.ToString().ToLowerInvariant()} '{point.Name}' of '{point.ContainingSymbol.Shown()}'";
}
