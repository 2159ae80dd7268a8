using System.Collections.Concurrent;
using System.Reflection;

namespace Phased.Dashboard;

/// <summary>Lists the events and the observers. It asks the catalog that fires ask, so the picture cannot differ from what runs.</summary>
internal sealed class EventMap(ObserverCatalog catalog, Statistics statistics)
{
    private readonly ConcurrentDictionary<Type, EventEntry> _entries = new();

    /// <summary>The types that were seen at compile time or have been fired: first the application's own that reach an observer, by name.</summary>
    public List<EventEntry> Events(string search) =>
    [
        .. catalog.EventTypes
            .Concat(catalog.All.Where(observer => !observer.IsRelay).Select(observer => observer.Info.EventType))
            .Concat(statistics.FiredTypes)
            .Select(type => Nullable.GetUnderlyingType(type) ?? type)
            .Distinct()
            .Select(type => _entries.GetOrAdd(type, Describe))
            .Where(entry => entry.Observers.Length > 0 || !IsPhasedsOwn(entry.Type))
            .Where(entry => Mentions(search, [entry.Name, entry.Type.FullName, entry.StoredName, .. entry.Observers.Select(observer => observer.Origin.Name)]))
            .OrderBy(entry => (entry.Observers.Length == 0, IsPhasedsOwn(entry.Type), entry.IsPattern))
            .ThenBy(entry => entry.Name, StringComparer.OrdinalIgnoreCase)
            .ThenBy(entry => entry.Type.FullName, StringComparer.Ordinal),
    ];

    public List<ObserverEntry> Observers(string search, ObserverView view)
    {
        var usage = statistics.UsageByObserver();
        return
        [
            .. catalog.All
                .Where(observer => Mentions(search, [observer.Name, observer.DeclaredName, TypeNames.Of(observer.Info.EventType)]))
                .Select(observer => new ObserverEntry(observer, usage.GetValueOrDefault(observer, Usage.None)))
                .Where(entry => view switch
                {
                    ObserverView.Failing => entry.Usage.Latest is not null,
                    ObserverView.Background => entry.Observer.Info.IsBackground,
                    _ => true,
                })
                .OrderBy(entry => entry.Observer.Name, StringComparer.OrdinalIgnoreCase),
        ];
    }

    private static bool IsPhasedsOwn(Type type) => type.Namespace is "Phased" or "Phased.Injection";

    private static bool Mentions(string search, string?[] names) => Array.Exists(names, name => name?.Contains(search, StringComparison.OrdinalIgnoreCase) == true);

    private EventEntry Describe(Type type)
    {
        if (type.ContainsGenericParameters)
        {
            return new(type, [.. catalog.All.Where(observer => observer.Info.EventType == type).Order(BoundObserver.Order)]);
        }

        // No payload's type is an interface, so the catalog does not look above one for the observers of object.
        var ofObject = type.IsInterface ? catalog.Matching(typeof(object)).Where(observer => observer == observer.Origin) : [];
        return new(type, [.. catalog.Matching(type).Union(ofObject).Order(BoundObserver.Order)]);
    }
}

/// <summary>An event type, with all its observers in order, whatever qualifiers they ask for.</summary>
internal sealed record EventEntry(Type Type, BoundObserver[] Observers)
{
    public string Name { get; } = TypeNames.Of(Type);

    public string? StoredName { get; } = Type.GetCustomAttribute<EventNameAttribute>()?.Name;

    /// <summary>Whether it only stands for other types: its subtypes, or those that close it.</summary>
    public bool IsPattern => Type.IsAbstract || Type.ContainsGenericParameters || Type == typeof(object);

    /// <summary>The observers of some phases, in the order in which they are called or queued. The outbox follows the others.</summary>
    public BoundObserver[] In(params TransactionPhase[] phases) =>
        [.. Observers.Where(observer => phases.Contains(observer.Info.Phase)).OrderBy(observer => observer.Info.IsDurable)];
}

internal sealed record ObserverEntry(BoundObserver Observer, Usage Usage);

internal enum ObserverView
{
    All,
    Failing,
    Background,
}
