using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>
/// Finds the <c>[Injected]</c> members of a class. A generator cannot see the private members of another assembly, so each class
/// that changes what is injected gets a generated <i>list</i> in its own assembly, on which the lists of its subclasses build.
/// </summary>
internal static class InjectedMembers
{
    public static bool IsInjected(this ISymbol member) => member.HasAttribute(Marks.Injected);

    /// <summary>Those that a class itself declares, in the order of injection.</summary>
    public static IEnumerable<ISymbol> Declared(ITypeSymbol type) =>
        type.GetMembers().Where(IsInjected).OrderBy(member => member is IMethodSymbol);

    /// <summary>
    /// The ids of the inherited ones that a class takes out: any override of an initializer does, and a marked one of a
    /// property.
    /// </summary>
    public static List<string> Overridden(ITypeSymbol type) =>
    [
        .. type.GetMembers()
            .Where(member => member.IsOverride && (member is IMethodSymbol || member.IsInjected()))
            .SelectMany(member => member.SelfAndOverridden().Skip(1).Where(IsInjected))
            .Select(IdOf),
    ];

    /// <summary>Those of a class and its bases that the compiler can see.</summary>
    public static IEnumerable<ISymbol> Visible(ITypeSymbol? type) => type is null || type.IsFramework()
        ? []
        : Visible(type.BaseType).Where(member => !Overridden(type).Contains(IdOf(member))).Concat(Declared(type));

    public static string IdOf(ISymbol member) => member.OriginalDefinition.GetDocumentationCommentId() ?? member.Name;

    public static bool NeedsList(ITypeSymbol type) => Declared(type).Any() || Overridden(type).Count > 0;

    /// <summary>The class itself, or else its nearest base class, that has a list. Null if nothing is injected.</summary>
    public static INamedTypeSymbol? NearestListed(ITypeSymbol? type, Compilation compilation) => type.SelfAndBases()
        .OfType<INamedTypeSymbol>()
        .FirstOrDefault(level => !level.IsFramework()
            && (level.ContainingAssembly.IsSame(compilation.Assembly) ? NeedsList(level) : CompiledList(level) is not null));

    /// <summary>The name of the generated class that has a list, without its namespace.</summary>
    public static string ListName(INamedTypeSymbol type) => TypeNames.UniqueIdentifier(type.FullMetadataName()) + "_Injected";

    /// <summary>The list of a class of another assembly.</summary>
    public static INamedTypeSymbol? CompiledList(INamedTypeSymbol type)
    {
        var arity = type.OriginalDefinition.AllTypeArguments().Count();
        return type.ContainingAssembly?.GetTypeByMetadataName(
            $"{AssemblyReader.Namespace(type.ContainingAssembly)}.{ListName(type)}{(arity == 0 ? "" : $"`{arity}")}");
    }

    /// <summary>The setter or the field through which a field or property gets its value. Null if there is none.</summary>
    public static ISymbol? Storage(ISymbol member) => member is not IPropertySymbol
        ? member
        : member.SelfAndOverridden().Cast<IPropertySymbol>().Select(property => property.SetMethod)
            .FirstOrDefault(setter => setter is not null)
            ?? (ISymbol?)member.ContainingType.GetMembers().OfType<IFieldSymbol>()
                .FirstOrDefault(field => member.IsSame(field.AssociatedSymbol));
}
