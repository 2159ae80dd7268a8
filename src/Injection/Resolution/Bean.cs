using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>A definition among all the others: what it needs, what wraps it, and what follows from that. It holds no instances.</summary>
internal sealed class Bean(BeanDefinition definition, BeanScope scope, BeanCatalog catalog)
{
    private readonly Lazy<ConcurrentDictionary<(Type, int, bool), int>> _entrances = new(static () => new());
    private bool? _resolvesAtEnd;
    private bool? _mayBePassedOn;
    private bool? _mayPassOn;
    private bool? _mayUseRequest;
    private bool? _activates;
    private bool? _startsAsync;
    private bool? _reachesIntoRequests;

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

    public Wire[] Wires => field ??= [.. definition.Creation.Points.Select(point => new Wire(point, this, catalog))];

    public Wire[] DisposerWires => field ??= [.. definition.Disposer?.Points.Select(point => new Wire(point, holder: null, catalog)) ?? []];

    /// <summary>For a decorator, what it wraps.</summary>
    public InjectionPoint Delegate => field ??= Wires.First(wire => wire.Kind == WireKind.Given).Point;

    /// <summary>The bean on which the producer or its disposer is called.</summary>
    public Bean? Declaring => definition.Producer is null ? null : field ??= catalog.OfClass(definition.Class);

    public Wrapping Wrapping => field ??= catalog.Wrap(this);

    public Callbacks Callbacks => field ??= new(definition.Callbacks);

    /// <summary>The beans that building this one builds or finds.</summary>
    public IEnumerable<Bean> Needs => NeedsThrough(Wires);

    /// <summary>All that it needs, at any depth. It holds the bean itself only in a cycle.</summary>
    public HashSet<Bean> Reach => field ??= Closure(bean => bean.Needs);

    /// <summary>The bean and the dependent beans that live as long as it does.</summary>
    public HashSet<Bean> Parts => field ??= [this, .. Closure(bean => bean.Needs.Where(part => part.Scope == BeanScope.Dependent))];

    /// <summary>Whether building it may wait for a <c>[PostConstruct]</c> task, its own or that of a bean which it needs.</summary>
    public bool StartsAsync => _startsAsync ??= Reach.Prepend(this).Any(bean => bean.Callbacks.StartsAsync);

    /// <summary>Whether it, or a bean which it needs, takes an <see cref="IInstance{T}"/> or an <see cref="IServiceProvider"/>.</summary>
    public bool LooksUp => Reach.Prepend(this).SelectMany(bean => bean.Wires)
        .Any(wire => wire.Kind == WireKind.Lookup || wire.Point.Type == typeof(IServiceProvider));

    public bool MayHaveEnd => ResolvesAtEnd || Callbacks.PreDestroy.Length > 0;

    /// <summary>Whether its end may ask for services: for a disposer's parameters, or through a look-up.</summary>
    public bool ResolvesAtEnd => _resolvesAtEnd ??= definition.Disposer is not null || Wires.Any(wire => wire.Kind == WireKind.Lookup);

    /// <summary>A product that is declared as an interface or a base class may be anything.</summary>
    public bool MayBeDisposable => (definition.Producer?.Type ?? definition.Class) is var type
        && (type.IsAssignableTo(typeof(IDisposable)) || type.IsAssignableTo(typeof(IAsyncDisposable)) || (definition.Producer is not null && (type.IsAbstract || type == typeof(object))));

    /// <summary>Whether a producer could return an instance of it as its own product.</summary>
    public bool MayBePassedOn => _mayBePassedOn ??= catalog.ProductTypes.Any(type => type == typeof(object) || type.IsAssignableFrom(definition.Class));

    /// <summary>Whether it is a producer that could return a bean or a service that it, or its class, was given.</summary>
    public bool MayPassOn => _mayPassOn ??= definition.Producer is { } producer
        && Reach.Prepend(this).SelectMany(bean => bean.Wires).Any(wire => wire.Point.Type.IsAssignableTo(producer.Type) || wire.Point.Type == typeof(IServiceProvider));

    /// <summary>Whether it, or something that it holds, may ask which request is current.</summary>
    public bool MayUseRequest => _mayUseRequest ??= Reach.Prepend(this).Any(bean => bean.ReachesIntoRequests || bean.AsksForRequest)
        || (scope == BeanScope.Dependent && Parts.Any(part => part.Needs.Any(need => need.Scope == BeanScope.Request)));

    /// <summary>Whether a scope that is asked for this bean must become the current request.</summary>
    public bool Activates => _activates ??= Reach.Prepend(this).Any(bean => bean.ReachesIntoRequests || catalog.IsReachedFromOutside(bean));

    /// <summary>Whether it outlives a request, and yet works with the current one.</summary>
    public bool ReachesIntoRequests => _reachesIntoRequests ??=
        scope > BeanScope.Request && Parts.Any(part => part.AsksForRequest || part.Needs.Any(need => need.Scope == BeanScope.Request));

    /// <summary>What it is given as where <see cref="object"/> is asked for, so that a cast cannot skip its interceptors or decorators.</summary>
    public Type WrappedType => field ??=
        Array.Find(definition.Types, type => Entrance(type, from: 0, intercepts: true) != Wrapping.Bare && CanBeGivenAs(type)) ?? typeof(object);

    public string Described => $"{this} [{string.Join(", ", Qualifiers.Where(q => q is not AnyAttribute))}]";

    private bool AsksForRequest => Wires.Any(wire => wire.Kind == WireKind.Lookup) || HasBinding<TransactionalAttribute>() || HasBinding<ActivateRequestScopeAttribute>();

    public bool HasBinding<T>() => definition.Methods.Any(method => method.Bindings.Any(binding => binding is T));

    public bool Has(QualifierAttribute[] wanted) => Array.TrueForAll(wanted, qualifier => Array.Exists(Qualifiers, qualifier.Binds));

    public object? CheckProduct(object? product) => product is null && scope != BeanScope.Dependent
        ? throw new IllegalProductException($"Producer {this} returned null, which only a dependent producer may. Return an instance, or remove its scope.")
        : product;

    public BeanProxy? ProxyOf(Type type)
    {
        foreach (var proxy in definition.Proxies)
        {
            if (proxy.Type == type)
            {
                return proxy;
            }
        }

        return null;
    }

    /// <inheritdoc cref="Wrapping.Entrance"/>
    public int Entrance(Type type, int from, bool intercepts) => Wrapping.IsEmpty
        ? Wrapping.Bare
        : _entrances.Value.GetOrAdd((type, from, intercepts), static (key, wrapping) => wrapping.Entrance(key.Item1, key.Item2, key.Item3), Wrapping);

    public bool CanBeGivenAs(Type type, int from = 0, bool intercepts = true) => Entrance(type, from, intercepts) != Wrapping.Proxy || ProxyOf(type) is not null;

    public IEnumerable<Bean> NeedsThrough(IEnumerable<Wire> wires) =>
        wires.SelectMany(wire => wire.Beans).Concat(Wrapping.Interceptors).Concat(Wrapping.Decorators)
            .Concat(Declaring is { } declaring && !definition.Creation.IsStatic ? [declaring] : []);

    public HashSet<Bean> Closure(Func<Bean, IEnumerable<Bean>> next)
    {
        var found = new HashSet<Bean>();
        for (var waiting = new Stack<Bean>([this]); waiting.TryPop(out var bean);)
        {
            foreach (var need in next(bean).Where(found.Add))
            {
                waiting.Push(need);
            }
        }

        return found;
    }

    public override string ToString() => TypeNames.Of(definition.Class) + (definition.Producer is { } producer ? $".{producer.Name}" : "");
}
