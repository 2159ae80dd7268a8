using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Reads interceptor bindings, with those that base classes, interfaces and stereotypes add.</summary>
internal static class BindingReader
{
    public static List<AttributeData> OfClass(INamedTypeSymbol type) =>
        Read([type.GetAttributes(), .. type.BaseType.SelfAndBases().Select(Inherited)]);

    /// <param name="method">The method, in its last override.</param>
    /// <param name="implemented">The interface methods that it implements.</param>
    public static List<AttributeData> OfMethod(IMethodSymbol method, params IEnumerable<IMethodSymbol> implemented) => Read(
    [
        method.GetAttributes(),
        .. method.SelfAndOverridden().Skip(1).Select(Inherited),
        .. implemented.Where(other => !other.IsSame(method)).Select(other => other.GetAttributes().AsEnumerable()),
    ]);

    /// <summary>Those that a method must have for an interceptor to wrap it.</summary>
    public static List<AttributeData> OfInterceptor(INamedTypeSymbol type) =>
        Read([.. type.SelfAndBases().Select(level => level.GetAttributes().AsEnumerable())])
            .FindAll(binding => binding.AttributeClass.IsOrDerivesFrom(Marks.Binding) && !IsInterceptedBy(binding));

    /// <summary>The nearer bindings of a type replace the farther. <c>[InterceptedBy]</c> adds up instead, the farther first.</summary>
    public static List<AttributeData> Merge(List<AttributeData> nearer, List<AttributeData> farther) =>
    [
        .. farther.Where(IsInterceptedBy),
        .. nearer,
        .. farther.Where(binding => !IsInterceptedBy(binding) && !nearer.Exists(own => own.AttributeClass.IsSame(binding.AttributeClass))),
    ];

    /// <summary>The classes that the <c>[InterceptedBy]</c> among some bindings name. Null stands for a missing one.</summary>
    public static IEnumerable<ITypeSymbol?> NamedClasses(IEnumerable<AttributeData> bindings) => bindings.Where(IsInterceptedBy)
        .Select(binding => binding.ConstructorArguments.FirstOrDefault())
        .SelectMany(list => list is { Kind: TypedConstantKind.Array, IsNull: false, Values.IsEmpty: false }
            ? list.Values.Select(value => value.Value as ITypeSymbol)
            : [null]);

    public static bool IsBinding(AttributeData attribute) =>
        attribute.AttributeClass.IsOrDerivesFrom(Marks.Binding) || attribute.AttributeClass.Is(KnownNames.Transactional);

    private static bool IsInterceptedBy(AttributeData attribute) => attribute.AttributeClass.Is(Marks.InterceptedBy);

    /// <summary>A stereotype is always inherited, with its bindings as with its scope.</summary>
    private static IEnumerable<AttributeData> Inherited(ISymbol parent) =>
        parent.GetAttributes().Where(attribute => !IsBinding(attribute) || UsageOf(attribute)?.Named("Inherited") is not false);

    private static AttributeData? UsageOf(AttributeData attribute) => attribute.AttributeClass
        .SelfAndBases()
        .Select(type => type.Attribute("System.AttributeUsageAttribute"))
        .FirstOrDefault(usage => usage is not null);

    /// <summary>The levels come nearest first. A binding or a stereotype may itself have bindings, which are the farthest.</summary>
    private static List<AttributeData> Read(IEnumerable<AttributeData>[] levels)
    {
        var found = new List<AttributeData>();
        var seen = new HashSet<ISymbol>(SymbolEqualityComparer.Default);
        for (var waiting = new Queue<IEnumerable<AttributeData>>(levels); waiting.Count > 0;)
        {
            var attributes = waiting.Dequeue().Where(a => IsBinding(a) || Beans.IsStereotype(a)).ToList();
            found = Merge(found, attributes.FindAll(IsBinding));
            foreach (var type in attributes.Select(a => a.AttributeClass!).Where(seen.Add))
            {
                waiting.Enqueue(type.GetAttributes());
            }
        }

        return found;
    }
}
