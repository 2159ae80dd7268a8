using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Finds the classes that an assembly must define because a <c>[New]</c> parameter asks for them.</summary>
internal static class NewClasses
{
    /// <summary>Null if the parameter needs none. A generic or foreign bean has its own definition.</summary>
    public static INamedTypeSymbol? Of(IParameterSymbol parameter, Compilation compilation) =>
        AskedFor(parameter) is INamedTypeSymbol { TypeKind: TypeKind.Class, IsAbstract: false, IsUnboundGenericType: false } type
        && !type.IsOpen()
        && (type.ContainingAssembly.IsSame(compilation.Assembly) || !type.IsBean())
            ? type
            : null;

    /// <summary>The type that a parameter's <c>[New]</c> names or implies, if it has that attribute.</summary>
    public static ITypeSymbol? AskedFor(IParameterSymbol parameter) => parameter.Attribute(Marks.New) is { } mark
        ? mark.ConstructorArguments.FirstOrDefault().Value as ITypeSymbol ?? parameter.Type
        : null;

    /// <summary>Those that some beans need, and those that they need in turn.</summary>
    public static List<BeanSymbol> NeededBy(List<BeanSymbol> beans, Compilation compilation)
    {
        var all = beans.ToList();
        var seen = new HashSet<ISymbol?>(SymbolEqualityComparer.Default) { null };
        for (var i = 0; i < all.Count; i++)
        {
            var classes = all[i].AllParameters.Select(parameter => Of(parameter, compilation));
            all.AddRange(classes.Where(seen.Add).Select(type => BeanSymbol.OfNewClass(type!, compilation)));
        }

        return [.. all.Skip(beans.Count)];
    }
}
