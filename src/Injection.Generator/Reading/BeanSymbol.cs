using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>A class that is a bean, or a producer, as the compiler sees it. It lives only while its class is being read.</summary>
internal sealed class BeanSymbol
{
    /// <summary>Reads a class or a producer.</summary>
    public BeanSymbol(ISymbol symbol, Compilation compilation)
        : this(symbol, compilation, (symbol as INamedTypeSymbol)?.Role() ?? Role.Bean, ListedTypes(symbol))
    {
        Scope = symbol.Scopes().FirstOrDefault();
        IsAlternative = symbol.HasOrInherits(Marks.Alternative) || Class.HasOrInherits(Marks.Alternative);
        IsEager = Scope == Scope.Application && symbol.IsEager();
        Qualifiers = QualifierReader.OfBean(symbol, compilation);
    }

    private BeanSymbol(ISymbol symbol, Compilation compilation, Role role, IEnumerable<ITypeSymbol>? listedTypes)
    {
        Symbol = symbol;
        Compilation = compilation;
        Role = role;
        Class = symbol as INamedTypeSymbol ?? symbol.ContainingType;
        Type = IsProducer ? symbol.ValueType() : Class;
        Priority = symbol.Priorities().Concat(Class.Priorities()).Cast<int?>().FirstOrDefault();
        TypeParameters =
            [.. Class.AllTypeArguments().Concat((symbol as IMethodSymbol)?.TypeArguments ?? []).OfType<ITypeParameterSymbol>()];
        Creator = IsProducer ? symbol : ChooseConstructor(Class);
        Methods = IsProducer || Role != Role.Bean ? [] : WrappedMethod.Read(Class, Creator as IMethodSymbol, compilation);
        Injected = IsProducer ? [] : InjectedOutlines.Read(Class, compilation);
        Types = Role switch
        {
            Role.Bean => [.. AllTypes.Where(type => listedTypes?.Any(kept => Lists(kept, type)) != false)],
            Role.Decorator when Delegate?.ValueType() is { } inner =>
                [.. AllTypes.Where(type => !type.IsDisposal() && inner.AllInterfaces.Append(inner).Any(type.IsSameAtRunTime))],
            _ => [],
        };
    }

    public ISymbol Symbol { get; }

    public Compilation Compilation { get; }

    /// <summary>The class itself, or the one that declares the producer.</summary>
    public INamedTypeSymbol Class { get; }

    /// <summary>The class itself, or the declared type of the producer.</summary>
    public ITypeSymbol Type { get; }

    public bool IsProducer => Symbol is not INamedTypeSymbol;

    public Role Role { get; }

    public Scope Scope { get; }

    public bool IsAlternative { get; }

    public bool IsEager { get; }

    /// <summary>Whether it is the dependent instance that a <c>[New]</c> asks for.</summary>
    public bool IsNewClass { get; private init; }

    /// <summary>Whether it is an interceptor that only an <c>[InterceptedBy]</c> enables.</summary>
    public bool IsNamedInterceptor { get; private init; }

    public int? Priority { get; }

    public IReadOnlyList<(QualifierOutline Outline, string Code)> Qualifiers { get; } = [];

    public IReadOnlyList<ITypeParameterSymbol> TypeParameters { get; }

    /// <summary>The producer or the constructor. Null if no constructor can be chosen.</summary>
    public ISymbol? Creator { get; }

    /// <summary>The disposer of a producer, with its type arguments filled in.</summary>
    public IMethodSymbol? Disposer { get; set; }

    public IReadOnlyList<WrappedMethod> Methods { get; }

    /// <summary>The types by which it is injected; for a decorator, the interfaces that it decorates.</summary>
    public IReadOnlyList<ITypeSymbol> Types { get; }

    public IReadOnlyList<IParameterSymbol> Parameters => Creator?.Parameters() ?? [];

    /// <summary>Those of its disposer too.</summary>
    public IEnumerable<IParameterSymbol> AllParameters => Parameters.Concat(Disposer?.Parameters ?? []);

    /// <summary>Its injected members, inherited ones included.</summary>
    public IReadOnlyList<InjectedOutline> Injected { get; }

    /// <summary>The class whose generated list has those members. Null if there are none.</summary>
    public INamedTypeSymbol? InjectedList => IsProducer ? null : InjectedMembers.NearestListed(Class, Compilation);

    /// <summary>The injection points that are marked <c>[Delegate]</c>.</summary>
    public IEnumerable<ISymbol> Delegates =>
        Parameters.Concat(InjectedMembers.Visible(IsProducer ? null : Class).SelectMany(InjectionPoints.Of))
            .Where(p => p.HasAttribute(Marks.Delegate));

    public ISymbol? Delegate => Delegates.FirstOrDefault();

    /// <summary>The classes that the <c>[InterceptedBy]</c> of its methods name.</summary>
    public IEnumerable<ITypeSymbol?> InterceptorClasses =>
        BindingReader.NamedClasses(Methods.SelectMany(method => method.Bindings)).Distinct<ITypeSymbol?>(SymbolEqualityComparer.Default);

    /// <summary>The types before <c>[Typed]</c> cuts them down.</summary>
    public IEnumerable<ITypeSymbol> AllTypes => Type.SelfAndBases().Concat(Type.AllInterfaces)
        .Where(type => type.IsSame(Type)
            || (type.SpecialType is not (SpecialType.System_ValueType or SpecialType.System_Enum) && type.CanBeBeanType(Compilation)))
        .Where(type => TypeParameters.Count == 0 || !type.HasStaticAbstractMembers())
        .Where(type => type.SpecialType != SpecialType.System_Object || type.IsSame(Type));

    /// <summary>The types that get a proxy, if they can have one.</summary>
    public IEnumerable<ITypeSymbol> Proxied =>
        Role == Role.Bean ? Types.Where(type => MayNeedProxy(type) && Proxies.Obstacle(type, Compilation) is null) : [];

    /// <summary>The classes in which the runtime looks for callbacks. One from another assembly may have private ones.</summary>
    public IEnumerable<ITypeSymbol> CallbackClasses => IsProducer ? [] : Class.SelfAndBases().Reverse().SkipWhile(type =>
        !type.GetMembers().Any(Annotations.IsCallback)
        && (type.ContainingAssembly.IsSame(Compilation.Assembly)
            || !type.ContainingAssembly.Modules.Any(m => m.ReferencedAssemblies.Any(a => a.Name == "Phased.Injection"))));

    /// <summary>The class of a <c>[New]</c> parameter, which is dependent and has no qualifiers.</summary>
    public static BeanSymbol OfNewClass(INamedTypeSymbol type, Compilation compilation) =>
        new(type, compilation, Role.Bean, listedTypes: null) { IsNewClass = true };

    public static BeanSymbol OfNamedInterceptor(INamedTypeSymbol type, Compilation compilation) =>
        new(type, compilation, Role.Interceptor, listedTypes: null) { IsNamedInterceptor = true };

    public static IEnumerable<ITypeSymbol>? ListedTypes(ISymbol symbol) =>
        symbol.Attribute(Marks.Typed)?.ConstructorArguments.FirstOrDefault() is { Kind: TypedConstantKind.Array } list
        ? (list.IsNull ? [] : list.Values.Select(value => value.Value).OfType<ITypeSymbol>())
        : null;

    public static bool Lists(ITypeSymbol listed, ITypeSymbol type) =>
        listed is INamedTypeSymbol { IsUnboundGenericType: true }
            ? listed.OriginalDefinition.IsSame(type.OriginalDefinition)
            : listed.IsSameAtRunTime(type);

    /// <summary>
    /// Whether it has a type only where nothing else serves that. In version 0.1 no bean inherited an interface with static
    /// virtual members, so programs get those from producers and ordinary services.
    /// </summary>
    public bool IsFallbackFor(ITypeSymbol type) => Role == Role.Bean && !type.IsSame(Type) && type.HasStaticVirtualMembers();

    private static IMethodSymbol? ChooseConstructor(INamedTypeSymbol type)
    {
        var candidates = Constructors.Candidates(type);
        return candidates.Count == 1
            ? candidates[0]
            : candidates.FirstOrDefault(c => c.Parameters.IsEmpty && !c.HasAttribute(KnownNames.PreferredConstructor));
    }

    // An application's bean needs one only to close a cycle. A decorator stands in for the bean by itself, except where the
    // type that is asked for has more than the interface that it decorates.
    private bool MayNeedProxy(ITypeSymbol type) => !type.IsDisposal() && type.SpecialType != SpecialType.System_Object
        && (Scope is not (Scope.Dependent or Scope.Application)
            || (Scope == Scope.Application && !type.IsFramework())
            || (!IsProducer && (Methods.Count > 0 || type.AllInterfaces.Any(face => !face.IsFramework()))));
}
