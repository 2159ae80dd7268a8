using System.Data;
using Phased.Infrastructure;

namespace Phased.Extensibility;

/// <summary>An observer in one provider: what the generator found, with where its instance comes from.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class BoundObserver
{
    private readonly InstanceFinder _instances;
    private bool? _needsScope;

    /// <summary>Binds an observer as it is written in source.</summary>
    internal BoundObserver(ObserverDefinition definition, int index, EventOptions options, Registrations registrations, InstanceFinder instances)
    {
        _instances = instances;
        Definition = definition;
        Info = definition.Describe();
        Origin = this;
        Index = index;
        Policy = ObserverPolicies.Resolve(definition, Info, options);
        IsEnabled = definition.IsRelay || options.ObserverFilter?.Invoke(Info) != false;
        IsWrapped = registrations.Middleware.Count > 0 || definition.Transactional is not null;
    }

    /// <summary>Binds another form of an observer, such as a closed one of a generic method. It shares the filter's result and the queue.</summary>
    internal BoundObserver(ObserverDefinition definition, BoundObserver origin)
    {
        _instances = origin._instances;
        Definition = definition;
        Info = definition.Describe();
        Origin = origin;
        Index = origin.Index;
        Policy = origin.Policy;
        IsEnabled = origin.IsEnabled;
        IsWrapped = origin.IsWrapped || definition.Transactional is not null;
    }

    /// <summary>By priority; on a tie <c>AfterCompletion</c> goes last, and then names decide, so every build agrees.</summary>
    public static Comparer<BoundObserver> Order { get; } = Comparer<BoundObserver>.Create(static (left, right) =>
    {
        var order = left.Rank.CompareTo(right.Rank);
        return order != 0 ? order : string.CompareOrdinal(left.SortName, right.SortName);
    });

    /// <summary>What applications see of it.</summary>
    public ObserverInfo Info { get; }

    /// <summary>The observer as it is written in source: itself, unless it closes a generic one.</summary>
    public BoundObserver Origin { get; }

    /// <summary>The class and the method, for messages.</summary>
    public string Name => field ??= Info.ToString();

    /// <summary>Whether this instance of the application runs it.</summary>
    public bool IsEnabled { get; }

    /// <summary>Its <see cref="ObservesAsyncAttribute.Name"/>, if it has one.</summary>
    public string? DeclaredName => Definition.Name;

    /// <summary>The names in its <see cref="FormerNameAttribute"/>s.</summary>
    public IReadOnlyList<string> FormerNames => Definition.FormerNames;

    /// <summary>How it is called and tried again.</summary>
    public DeliveryPolicy Policy { get; }

    /// <summary>How many events one call takes at most. Zero if its parameter is no list.</summary>
    public int BatchSize => Definition.BatchSize;

    /// <summary>Whether only an instance that already exists is called.</summary>
    public bool IfExists => Definition.IfExists;

    /// <summary>The attribute of its method, or else of its class.</summary>
    public TransactionalAttribute? Transactional => Definition.Transactional;

    /// <summary>Whether it sends events to other services.</summary>
    public bool IsRelay => Definition.IsRelay;

    /// <summary>Whether it is durable only if the application has an outbox. Without one it gets no row, and the fire succeeds.</summary>
    public bool IsOptionallyDurable => Definition is IOptionallyDurable;

    internal ObserverDefinition Definition { get; }

    /// <summary>The place of its <see cref="Origin"/> in the catalog.</summary>
    internal int Index { get; }

    /// <summary>Whether middleware or a transaction goes around its calls.</summary>
    internal bool IsWrapped { get; }

    /// <summary>Null for a static observer.</summary>
    internal InstanceSource? Instances => Definition.IsStatic ? null : field ??= _instances.Find(Definition.Class);

    internal bool AlwaysHasTarget => Instances?.MayBeAbsent != true;

    /// <summary>Whether a call could tell which scope it runs in. If not, no scope is made for it.</summary>
    internal bool NeedsScope => _needsScope ??=
        IsWrapped || (!IfExists && Instances is { IsSingleton: false }) || !Definition.Dependencies.All(_instances.IsSingleton);

    /// <summary>The parameters that can take the connection or the transaction of a durable observer's unit of work.</summary>
    internal Dependency[] TransactionParameters => field ??=
        Definition is { IsDurable: true, Transactional.Propagation: Propagation.Required or Propagation.RequiresNew }
            ? Array.FindAll(Definition.Dependencies, IsConnectionOrTransaction)
            : [];

    private (int Priority, bool IsLast) Rank => (Definition.Priority, Definition.Phase == TransactionPhase.AfterCompletion);

    private string SortName => field ??= string.Join(
        '\0',
        Info.DeclaringType,
        Info.MethodName,
        Info.EventType,
        string.Join(',', Info.Qualifiers),
        Info.DeclaringType.Assembly.FullName);

    /// <summary>Finds the instance that a scope holds of a conditional observer. False means that the call is skipped.</summary>
    internal bool TryFindExistingInstance(IServiceProvider scope, out object? instance)
    {
        if (!IfExists || Instances is not { } instances)
        {
            instance = null;
            return true;
        }

        instance = instances.FindExisting(scope);
        return instance is not null;
    }

    /// <summary>Builds the singletons that the method and its class take, and the class itself if it is one.</summary>
    internal void BuildSingletons(IServiceProvider root)
    {
        if (Instances is { IsSingleton: true } instances)
        {
            instances.Get(root);
        }

        var dependencies = Definition.Dependencies.Concat(Definition.IsStatic ? [] : Definition.Class.Dependencies);
        foreach (var dependency in dependencies.Where(_instances.IsSingleton))
        {
            dependency.Resolve(root);
        }
    }

    private static bool IsConnectionOrTransaction(Dependency parameter) =>
        parameter.ServiceKey is null
        && (parameter.Type.IsAssignableTo(typeof(IDbConnection)) || parameter.Type.IsAssignableTo(typeof(IDbTransaction)));
}
