using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>What the generator and the analyzers both ask about observers.</summary>
internal static class ObserverSymbols
{
    public static bool IsObservesAttribute(this AttributeData attribute) =>
        attribute.AttributeClass.Is(KnownNames.Observes) || attribute.AttributeClass.Is(KnownNames.ObservesAsync);

    public static bool IsEvent(this IParameterSymbol parameter) => parameter.GetAttributes().Any(IsObservesAttribute);

    public static bool IsObserver(this IMethodSymbol method) => method.Parameters.Any(IsEvent);

    public static IParameterSymbol EventParameter(this IMethodSymbol observer) => observer.Parameters.First(IsEvent);

    /// <summary>The type of the event parameter, or of its elements if it takes a batch.</summary>
    public static ITypeSymbol EventType(this IMethodSymbol observer) =>
        observer.EventParameter().Type is var type && observer.TakesBatch() ? Batches.ElementOf(type) ?? type : type;

    public static ObserverOptions Options(this IMethodSymbol observer) => new(observer.EventParameter().GetAttributes().First(IsObservesAttribute));

    public static IEnumerable<IMethodSymbol> DeclaredObservers(this ITypeSymbol type) => type.GetMembers().OfType<IMethodSymbol>().Where(IsObserver);

    /// <summary>The observers that run on a class, as far as this compilation can see its base classes' members.</summary>
    public static IEnumerable<IMethodSymbol> AllObservers(this INamedTypeSymbol type)
    {
        var overridden = new HashSet<ISymbol?>(SymbolEqualityComparer.Default);
        foreach (var method in type.SelfAndBases().SelectMany(t => t.GetMembers().OfType<IMethodSymbol>()))
        {
            var isOwn = SymbolEqualityComparer.Default.Equals(method.ContainingType, type);
            if (method.IsObserver() && (isOwn || !method.IsStatic) && !overridden.Contains(method.OriginalDefinition))
            {
                yield return method;
            }

            overridden.Add(method.OverriddenMethod?.OriginalDefinition);
        }
    }

    /// <summary>The observers that run on a class itself: none if it is vetoed, and only static ones if it is abstract.</summary>
    public static IEnumerable<IMethodSymbol> RunnableObservers(this INamedTypeSymbol type) =>
        type.AllObservers().Where(observer => (observer.IsStatic || !type.IsAbstract) && !type.IsVetoed());

    /// <summary>The observers that can run, in this project and as far as it sees into others.</summary>
    public static IEnumerable<IMethodSymbol> VisibleObservers(this Compilation compilation) =>
        compilation.SourceModule.ReferencedAssemblySymbols.Where(assembly => assembly.UsesPhased()).Prepend(compilation.Assembly)
            .SelectMany(assembly => assembly.GlobalNamespace.AllTypes())
            .SelectMany(RunnableObservers);

    public static ReturnKind? Returns(this IMethodSymbol method) => method switch
    {
        { ReturnsVoid: true } => ReturnKind.Void,
        { RefKind: not RefKind.None } => null,
        _ when method.ReturnType.Is(KnownNames.Task) => ReturnKind.Task,
        _ when method.ReturnType.Is(KnownNames.ValueTask) => ReturnKind.ValueTask,
        _ => null,
    };

    public static bool IsKeyAttribute(this AttributeData attribute) => attribute.AttributeClass.IsOrDerivesFrom(KnownNames.FromKeyedServices);

    /// <summary>The type parameters of the types that a method is nested in, then its own.</summary>
    public static IEnumerable<ITypeParameterSymbol> AllTypeParameters(this IMethodSymbol method) =>
        method.ContainingType.AllTypeParameters().Concat(method.TypeParameters);

    public static IEnumerable<ITypeParameterSymbol> AllTypeParameters(this INamedTypeSymbol type) =>
        type.OriginalDefinition.AllTypeArguments().OfType<ITypeParameterSymbol>();

    public static IEnumerable<ITypeSymbol> Supertypes(this ITypeSymbol type) => type.SelfAndBases().Concat(type.AllInterfaces);

    public static bool IsOwn(this Compilation compilation, ISymbol symbol) =>
        SymbolEqualityComparer.Default.Equals(symbol.ContainingAssembly, compilation.Assembly);

    public static bool IsFramework(this IAssemblySymbol assembly) =>
        assembly.Name.Split('.')[0] is "System" or "Microsoft" or "mscorlib" or "netstandard" && assembly.Identity.IsStrongName;

    public static bool UsesPhased(this IAssemblySymbol assembly) =>
        assembly.Modules.Any(m => m.ReferencedAssemblies.Any(a => a.Name == "Phased.Events"));
}
