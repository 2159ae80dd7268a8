using Phased.Infrastructure;

namespace Phased;

/// <summary>An observer in one provider: its definition, with where its instance comes from and where it queues.</summary>
internal sealed class BoundObserver
{
    private readonly ObserverCatalog _catalog;
    private bool? _needsScope;

    /// <param name="catalog">The catalog that it is in.</param>
    /// <param name="definition">What the generator found.</param>
    /// <param name="generic">The generic observer that this one closes, whose filter result and queue it shares.</param>
    public BoundObserver(ObserverCatalog catalog, ObserverDefinition definition, BoundObserver? generic)
    {
        _catalog = catalog;
        Definition = definition;
        Info = new ObserverInfo(definition);
        Origin = generic ?? this;
        IsEnabled = generic?.IsEnabled ?? (definition.IsRelay || catalog.Accepts(Info));
        IsWrapped = catalog.HasMiddleware || definition.Transactional is not null;
    }

    /// <summary>By priority; on a tie <c>AfterCompletion</c> goes last, and then names decide, so every build agrees.</summary>
    public static Comparer<BoundObserver> Order { get; } = Comparer<BoundObserver>.Create(static (left, right) =>
    {
        var (a, b) = (left.Definition, right.Definition);
        var order = (a.Priority, a.Phase == TransactionPhase.AfterCompletion).CompareTo((b.Priority, b.Phase == TransactionPhase.AfterCompletion));
        return order != 0 ? order : string.CompareOrdinal(left.SortName, right.SortName);
    });

    public ObserverDefinition Definition { get; }

    public ObserverInfo Info { get; }

    /// <summary>The observer as it is written in source: itself, unless it closes a generic one.</summary>
    public BoundObserver Origin { get; }

    public string Name => field ??= Info.ToString();

    /// <summary>Whether this instance of the application runs it.</summary>
    public bool IsEnabled { get; }

    /// <summary>Whether middleware or a transaction goes around its calls.</summary>
    public bool IsWrapped { get; }

    /// <summary>Null for a static observer.</summary>
    public InstanceSource? Instances => Definition.IsStatic ? null : field ??= _catalog.InstancesOf(Definition.Class);

    public bool AlwaysHasTarget => Instances?.MayBeAbsent != true;

    /// <summary>Whether a call could tell which scope it runs in. If not, no scope is made for it.</summary>
    public bool NeedsScope => _needsScope ??=
        IsWrapped || (!Definition.IfExists && Instances is { IsSingleton: false }) || !Definition.Dependencies.All(_catalog.IsSingleton);

    public BackgroundQueue? Queue { get; set; }

    /// <summary>Points a conditional observer's call at the instance that a scope holds. False means that the call is skipped.</summary>
    public bool TryAim(ref Call call, IServiceProvider scope)
    {
        if (!Definition.IfExists || Instances is not { } instances)
        {
            return true;
        }

        call = call with { Target = instances.FindExisting(scope) };
        return call.Target is not null;
    }

    private string SortName => field ??=
        $"{Definition.Class.Type}\0{Definition.MethodName}\0{Definition.EventType}\0{string.Join(',', Definition.Qualifiers.AsEnumerable())}\0{Definition.Class.Type.Assembly.FullName}";
}
