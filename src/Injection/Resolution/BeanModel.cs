using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>A definition among all the others: what it needs, what wraps it, and what follows from that. It holds no instances.</summary>
internal sealed class BeanModel(BeanDefinition definition, BeanScope scope, BeanCatalog catalog)
{
    private bool? _resolvesAtEnd;
    private bool? _mayBeProduct;
    private bool? _mayReturnDependency;
    private bool? _mayUseRequest;
    private bool? _activatesRequest;
    private bool? _startsAsync;
    private bool? _followsRequests;

    public BeanDefinition Definition => definition;

    public BeanScope Scope => scope;

    /// <summary>Where a context of its scope keeps its instance.</summary>
    public int Slot { get; init; }

    public QualifierAttribute[] Qualifiers { get; } =
    [
        .. definition.Qualifiers
            .Concat(definition.Qualifiers.All(q => q is NamedAttribute or AnyAttribute) ? [new DefaultAttribute()] : [])
            .Append(new AnyAttribute())
            .Distinct(),
    ];

    /// <summary>The parameters of the constructor or the producer.</summary>
    public BeanParameter[] CreationParameters => field ??= ParametersOf(definition.Creation);

    /// <summary>The injected fields, properties and initializer methods, in order.</summary>
    public (BeanMember Member, BeanParameter[] Parameters)[] Injected =>
        field ??= [.. definition.Injected.Select(member => (member, ParametersOf(member)))];

    /// <summary>All that an instance is built with.</summary>
    public BeanParameter[] Parameters => field ??= [.. CreationParameters, .. Injected.SelectMany(injected => injected.Parameters)];

    public BeanParameter[] DisposerParameters =>
        field ??= [.. definition.Disposer?.Points.Select(p => new BeanParameter(p, catalog)) ?? []];

    /// <summary>For a decorator, what it wraps.</summary>
    public InjectionPoint Delegate => field ??= Parameters.First(p => p.Kind == ParameterKind.Given).Point;

    /// <summary>The bean on which the producer or its disposer is called.</summary>
    public BeanModel? Declaring => definition.Producer is null ? null : field ??= catalog.OfClass(definition.Class);

    public Wrapping Wrapping => field ??= catalog.Wrap(this);

    public LifecycleCallbacks Callbacks => field ??= new(MarkedMembers.CallbackClasses(definition));

    /// <summary>The beans that building this one builds or finds.</summary>
    public IEnumerable<BeanModel> Dependencies => DependenciesThrough(Parameters);

    /// <summary>Its dependencies at any depth. They include the bean itself only in a cycle.</summary>
    public HashSet<BeanModel> AllDependencies => field ??= Closure(bean => bean.Dependencies);

    public IEnumerable<BeanModel> WithDependencies => AllDependencies.Prepend(this);

    public bool IsInCycle => AllDependencies.Contains(this);

    /// <summary>The bean and the dependent beans that live as long as it does.</summary>
    public HashSet<BeanModel> WithDependents =>
        field ??= [this, .. Closure(bean => bean.Dependencies.Where(other => other.Scope == BeanScope.Dependent))];

    /// <summary>Whether building it may wait for a <c>[PostConstruct]</c> task, its own or that of a dependency.</summary>
    public bool StartsAsync => _startsAsync ??= WithDependencies.Any(bean => bean.Callbacks.StartsAsync);

    /// <summary>Whether its end may ask for services: for a disposer's parameters, or through a look-up.</summary>
    public bool ResolvesAtEnd => _resolvesAtEnd ??= definition.Disposer is not null || TakesLookup;

    /// <summary>A product that is declared as an interface or a base class may be anything.</summary>
    public bool MayBeDisposable => definition.Producer is { Type: var product }
        ? IsDisposable(product) || product.IsAbstract || product == typeof(object)
        : IsDisposable(definition.Class);

    /// <summary>Whether a producer could return an instance of it as its own product.</summary>
    public bool MayBeProduct => _mayBeProduct ??= catalog.ProductTypes.Any(type => type.IsAssignableFrom(definition.Class));

    /// <summary>Whether it is a producer that could return a bean or a service that it, or its class, was given.</summary>
    public bool MayReturnDependency => _mayReturnDependency ??= definition.Producer is { Type: var product }
        && WithDependencies.SelectMany(bean => bean.Parameters)
            .Any(p => p.Point.Type.IsAssignableTo(product) || p.Point.Type == typeof(IServiceProvider));

    /// <summary>Whether it, or something that it holds, may ask which request is current.</summary>
    public bool MayUseRequest => _mayUseRequest ??= WithDependencies.Any(bean => bean.FollowsRequests || bean.AsksForRequest)
        || (scope == BeanScope.Dependent && WithDependents.Any(bean => bean.TakesRequestBean));

    /// <summary>Whether a scope that is asked for this bean must become the current request.</summary>
    public bool ActivatesRequest =>
        _activatesRequest ??= WithDependencies.Any(bean => bean.FollowsRequests || catalog.IsUsedFromOutsideRequest(bean));

    /// <summary>Whether it outlives a request, and yet works with the current one.</summary>
    private bool FollowsRequests =>
        _followsRequests ??= scope > BeanScope.Request && WithDependents.Any(bean => bean.AsksForRequest || bean.TakesRequestBean);

    private bool TakesLookup => Parameters.Any(p => p.Kind == ParameterKind.Lookup);

    private bool TakesRequestBean => Dependencies.Any(bean => bean.Scope == BeanScope.Request);

    private bool AsksForRequest => TakesLookup || HasBinding<TransactionalAttribute>() || HasBinding<ActivateRequestScopeAttribute>();

    public bool HasBinding<T>() => definition.Methods.Any(method => method.Bindings.Any(binding => binding is T));

    /// <inheritdoc cref="BeanDefinition.FallbackTypes"/>
    public bool IsFallbackFor(Type type) => definition.FallbackTypes.Contains(type);

    public bool Has(QualifierAttribute[] wanted) => Array.TrueForAll(wanted, qualifier => Array.Exists(Qualifiers, qualifier.Binds));

    public object? CheckProduct(object? product) => product is null && scope != BeanScope.Dependent
        ? throw new IllegalProductException(
            $"Producer {this} returned null, which only a dependent producer may. Return an instance, or remove its scope.")
        : product;

    public IEnumerable<BeanModel> DependenciesThrough(IEnumerable<BeanParameter> parameters) =>
        parameters.SelectMany(p => p.Beans).Concat(Wrapping.Interceptors).Concat(Wrapping.Decorators)
            .Concat(Declaring is { } declaring && !definition.Creation.IsStatic ? [declaring] : []);

    public HashSet<BeanModel> Closure(Func<BeanModel, IEnumerable<BeanModel>> next)
    {
        var found = new HashSet<BeanModel>();
        var waiting = new Stack<BeanModel>([this]);
        while (waiting.TryPop(out var bean))
        {
            foreach (var other in next(bean).Where(found.Add))
            {
                waiting.Push(other);
            }
        }

        return found;
    }

    public override string ToString() => TypeNames.Of(definition.Class) + (definition.Producer is { } producer ? $".{producer.Name}" : "");

    private BeanParameter[] ParametersOf(BeanMember member) => [.. member.Points.Select(p => new BeanParameter(p, catalog, this))];

    private static bool IsDisposable(Type type) =>
        type.IsAssignableTo(typeof(IDisposable)) || type.IsAssignableTo(typeof(IAsyncDisposable));
}
