using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>
/// The names of the generated classes. An assembly finds the description of a base class in another assembly by these names,
/// so a change to them breaks packages that are already built.
/// </summary>
internal static class GeneratedNames
{
    public const string Module = "Module";
    public const string Describe = "Describe";

    public static string Namespace(IAssemblySymbol assembly) => "Phased.Generated." + TypeNames.UniqueIdentifier(assembly.Name);

    public static string Host(INamedTypeSymbol type) => TypeNames.UniqueIdentifier(type.FullMetadataName());

    /// <summary>The class that was generated for a type, if its assembly has one.</summary>
    public static INamedTypeSymbol? FindHost(INamedTypeSymbol type) =>
        type.ContainingAssembly?.GetTypeByMetadataName($"{Namespace(type.ContainingAssembly)}.{Host(type)}");

    /// <summary>The class that describes the instance observers of a base class in another assembly, if it has one.</summary>
    public static INamedTypeSymbol? FindInheritable(INamedTypeSymbol type) =>
        FindHost(type) is { } host && !host.GetMembers(Describe).IsEmpty ? host : null;
}
