using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Phased.Generator;

/// <summary>Finds the event and qualifier types that a module lists, in declarations and where events are fired.</summary>
internal static class TypeCollector
{
    /// <summary>The longest overload of <c>EventModule.Instantiate</c>.</summary>
    public const int MostTypeArguments = 3;

    public static bool IsUse(SyntaxNode node, CancellationToken _) => node switch
    {
        GenericNameSyntax { Identifier.ValueText: "IEvent" or "Select", TypeArgumentList.Arguments.Count: 1 } => true,
        GenericNameSyntax { Parent.Parent: GenericNameSyntax method } when method.Identifier.ValueText.Contains("Add") => true,
        IdentifierNameSyntax { Identifier.ValueText: "Fire" or "FireAsync" or "FireAndWaitAsync", Parent.Parent: InvocationExpressionSyntax } => true,
        ObjectCreationExpressionSyntax { Type: GenericNameSyntax or QualifiedNameSyntax } => true,
        _ => false,
    };

    public static EquatableArray<KnownType> OfUse(GeneratorSyntaxContext context, CancellationToken cancellationToken)
    {
        var (model, compilation) = (context.SemanticModel, context.SemanticModel.Compilation);
        var found = model.GetSymbolInfo(context.Node, cancellationToken).Symbol switch
        {
            INamedTypeSymbol source when source.Is(KnownNames.Event) => OfFired(source.TypeArguments[0], compilation),
            INamedTypeSymbol registered => OfTypeArguments(registered, compilation),
            IMethodSymbol { TypeArguments: { Length: 1 } selected } method when method.ContainingType.Is(KnownNames.Event) =>
                OfFired(selected[0], compilation),
            IMethodSymbol method when method.ContainingType.Is(KnownNames.Event) && context.Node.Parent?.Parent is InvocationExpressionSyntax fire =>
                fire.ArgumentList.Arguments.Select(argument => model.GetTypeInfo(argument.Expression, cancellationToken).Type)
                    .Where(type => type is not null && !type.Is(KnownNames.CancellationToken))
                    .SelectMany(type => OfEvent(type!, compilation)),
            IMethodSymbol { MethodKind: MethodKind.Constructor, ContainingType: { IsGenericType: true } built } => OfConstructed(built, compilation),
            _ => [],
        };
        return found.Distinct().ToEquatableArray();
    }

    public static IEnumerable<KnownType> OfDeclaration(INamedTypeSymbol type, ClassModel? model, Compilation compilation)
    {
        var found = new List<KnownType>(OfTypeArguments(type, compilation));
        if (type.HasAttribute(KnownNames.EventName) || type.HasAttribute(KnownNames.FormerName))
        {
            found.AddRange(OfEvent(type, compilation));
        }

        if (type.IsValueType && CanBeArgument(type, compilation))
        {
            found.Add(new(KnownKind.DeclaredValue, TypeNames.Of(type)));
        }

        found.AddRange(OfQualifier(type, compilation));
        found.AddRange(model is null ? [] : OfPatterns(type, compilation));
        if (model is { IsRegistered: true })
        {
            found.AddRange(type.AllObservers().SelectMany(observer => OfObserver(observer, model, compilation)));

            // A base class in another assembly may have private observers of its type parameters, durable ones too.
            var unseen = type.SelfAndBases().OfType<INamedTypeSymbol>().Where(t => !compilation.IsOwn(t) && GeneratedNames.FindHost(t) is not null);
            found.AddRange(unseen.SelectMany(t => t.AllTypeArguments())
                .Where(t => !t.IsOpen())
                .SelectMany(t => OfEvent(t, compilation).Concat(OfDurable(t))));
        }

        return found;
    }

    /// <summary>The entries for a type that is, or may be, fired.</summary>
    public static IEnumerable<KnownType> OfEvent(ITypeSymbol type, Compilation compilation)
    {
        if (type is INamedTypeSymbol { OriginalDefinition.SpecialType: SpecialType.System_Nullable_T } nullable)
        {
            type = nullable.TypeArguments[0];
        }

        if (!IsClosedValue(type))
        {
            return [];
        }

        if (IsAmbiguous(type, compilation))
        {
            return [new(KnownKind.Event, $"global::System.Type.GetType({Literals.Of(TypeNames.RuntimeName(type))}, true)")];
        }

        return OfTypeArguments(type, compilation).Prepend(type.IsValueType && TypeNames.CanName(type, compilation)
            ? new(KnownKind.ValueEvent, TypeNames.Of(type))
            : new(KnownKind.Event, TypeNames.TypeOf(type, compilation)));
    }

    public static IEnumerable<KnownType> OfQualifier(ITypeSymbol? type, Compilation compilation) =>
        type is { IsAbstract: false } && type.IsOrDerivesFrom(KnownNames.Qualifier) && IsClosedValue(type)
            ? [new(KnownKind.Qualifier, TypeNames.TypeOf(type, compilation))]
            : [];

    private static IEnumerable<KnownType> OfFired(ITypeSymbol type, Compilation compilation) =>
        type is ITypeParameterSymbol { IsReferenceType: false } ? [new(KnownKind.GenericFire, "")] : OfEvent(type, compilation);

    private static IEnumerable<KnownType> OfConstructed(INamedTypeSymbol type, Compilation compilation) =>
        !type.ContainingAssembly.IsFramework() && IsClosedValue(type)
            ? OfTypeArguments(type, compilation).Concat(OfQualifier(type, compilation))
                .Append(new(KnownKind.Constructed, DocumentationCommentId.CreateReferenceId(type)))
            : [];

    private static IEnumerable<KnownType> OfObserver(IMethodSymbol observer, ClassModel owner, Compilation compilation)
    {
        var type = observer.EventType();
        var runs = owner.IsConcrete || observer.IsStatic;
        var sources = observer.Parameters.Select(p => p.Type).OfType<INamedTypeSymbol>().Where(t => t.Is(KnownNames.Event));
        return OfEvent(type, compilation)
            .Concat(sources.SelectMany(source => OfEvent(source.TypeArguments[0], compilation)))
            .Concat(observer.Parameters.SelectMany(p => p.GetAttributes()).SelectMany(a => OfQualifier(a.AttributeClass, compilation)))
            .Concat(observer.Options().IsDurable && (runs || type is not ITypeParameterSymbol) ? OfDurable(type) : []);
    }

    /// <summary>The types in the constraints and the event parameters of a class's generic observers.</summary>
    private static IEnumerable<KnownType> OfPatterns(INamedTypeSymbol type, Compilation compilation)
    {
        var generic = type.DeclaredObservers().Where(observer => observer.AllTypeParameters().Any()).ToList();
        return type.AllTypeParameters().Concat(generic.SelectMany(observer => observer.TypeParameters)).SelectMany(parameter => parameter.ConstraintTypes)
            .Concat(generic.Select(observer => observer.EventParameter().Type))
            .Concat(type.IsGenericType ? type.SelfAndBases() : [])
            .SelectMany(pattern => pattern.Parts())
            .OfType<INamedTypeSymbol>()
            .Where(part => !part.HasErrors() && TypeNames.CanName(part, compilation))
            .Select(part => new KnownType(KnownKind.Reflected, TypeNames.TypeOf(part.IsOpen() ? part.ConstructUnboundGenericType() : part, compilation)));
    }

    private static IEnumerable<KnownType> OfDurable(ITypeSymbol type) => type switch
    {
        ITypeParameterSymbol { ConstraintTypes: { Length: > 0 } constraints } when constraints[0] is INamedTypeSymbol first => OfDurable(first),
        ITypeParameterSymbol or IDynamicTypeSymbol => [new(KnownKind.DurableEvent, "T:System.Object")],
        INamedTypeSymbol when type.OriginalDefinition.GetDocumentationCommentId() is { } id => [new(KnownKind.DurableEvent, id)],
        _ => [],
    };

    // NativeAOT shares code among reference types, so only lists with a value type need compiling one by one.
    private static IEnumerable<KnownType> OfTypeArguments(ITypeSymbol type, Compilation compilation)
    {
        var parts = type.Supertypes().SelectMany(t => t.Parts()).ToList();
        return parts.Select(part => new[] { part })
            .Concat(parts.OfType<INamedTypeSymbol>().Select(part => part.AllTypeArguments().ToArray()))
            .Where(list => list.Length <= MostTypeArguments && list.Any(t => t.IsValueType) && list.All(t => CanBeArgument(t, compilation)))
            .Select(list => new KnownType(KnownKind.TypeArguments, string.Join(", ", list.Select(TypeNames.Of))));
    }

    private static bool CanBeArgument(ITypeSymbol type, Compilation compilation) =>
        IsClosedValue(type) && type.CanBeTypeArgument() && TypeNames.CanName(type, compilation) && !IsAmbiguous(type, compilation);

    /// <summary>Whether the name of a referenced type, which the project's own code may never write, also means another type.</summary>
    private static bool IsAmbiguous(ITypeSymbol type, Compilation compilation) => type.Parts().OfType<INamedTypeSymbol>()
        .Where(part => !compilation.IsOwn(part) && !part.ContainingAssembly.IsFramework())
        .Any(part => compilation.GetTypesByMetadataName(part.FullMetadataName().Split('+')[0]).Count(t => TypeNames.CanUse(t, compilation)) > 1);

    /// <summary>Whether an object can have this type at run time, or be assigned to it.</summary>
    private static bool IsClosedValue(ITypeSymbol type) => type.Parts().All(part => part is
    {
        TypeKind: not (TypeKind.Error or TypeKind.TypeParameter or TypeKind.Pointer or TypeKind.FunctionPointer),
        SpecialType: not SpecialType.System_Void,
        IsAnonymousType: false,
        IsRefLikeType: false,
        IsStatic: false,
    } and not INamedTypeSymbol { IsUnboundGenericType: true });
}
