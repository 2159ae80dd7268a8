using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Finds the classes that an assembly must define because a <c>[New]</c> or an <c>[InterceptedBy]</c> asks for them.</summary>
internal static class NewClasses
{
    /// <summary>Null if the point needs none. A generic or foreign bean has its own definition.</summary>
    public static INamedTypeSymbol? Of(ISymbol point, Compilation compilation) =>
        AskedFor(point) is INamedTypeSymbol { TypeKind: TypeKind.Class, IsAbstract: false, IsUnboundGenericType: false } type
        && !type.IsOpen()
        && (type.ContainingAssembly.IsSame(compilation.Assembly) || !type.IsBean())
            ? type
            : null;

    /// <summary>The type that a point's <c>[New]</c> names or implies, if it has that attribute.</summary>
    public static ITypeSymbol? AskedFor(ISymbol point) => point.Attribute(Marks.New) is { } mark
        ? mark.ConstructorArguments.FirstOrDefault().Value as ITypeSymbol ?? point.ValueType()
        : null;

    /// <summary>The interceptors that a bean names and that can be built, but for those that a priority has enabled already.</summary>
    public static IEnumerable<INamedTypeSymbol> InterceptorsOf(BeanSymbol bean) => bean.InterceptorClasses.OfType<INamedTypeSymbol>()
        .Where(type => type is { TypeKind: TypeKind.Class, IsAbstract: false, IsStatic: false, IsUnboundGenericType: false })
        .Where(type => !(type.IsBean() && type.Role() == Role.Interceptor && type.Priorities().Count > 0));

    /// <summary>Those that some beans and injection points need, and those that they need in turn.</summary>
    public static List<BeanSymbol> NeededBy(List<BeanSymbol> beans, IEnumerable<ISymbol> points, Compilation compilation)
    {
        var all = beans.ToList();
        var classes = new HashSet<ISymbol?>(SymbolEqualityComparer.Default) { null };
        var interceptors = new HashSet<ISymbol>(SymbolEqualityComparer.Default);
        void AddClasses(IEnumerable<ISymbol> asking) => all.AddRange(
            asking.Select(point => Of(point, compilation)).Where(classes.Add).Select(type => BeanSymbol.OfNewClass(type!, compilation)));

        AddClasses(points);
        for (var i = 0; i < all.Count; i++)
        {
            AddClasses(all[i].AllParameters);
            all.AddRange(InterceptorsOf(all[i])
                .Where(type => interceptors.Add(type))
                .Select(type => BeanSymbol.OfNamedInterceptor(type, compilation)));
        }

        return [.. all.Skip(beans.Count)];
    }
}
