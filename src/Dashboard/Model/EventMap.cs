using System.Collections.Concurrent;

namespace Phased.Dashboard;

/// <summary>Lists the events and the observers. It asks the catalog that fires ask, so the picture cannot differ from what runs.</summary>
internal sealed class EventMap(ObserverCatalog catalog, Statistics statistics, Names names, IEnumerable<MessageBroker> brokers)
{
    private readonly ConcurrentDictionary<Type, EventEntry> _entries = new();

    /// <summary>
    /// The types that were seen at compile time, cross a broker or have been fired. Those that have the search in their own name
    /// come first, and among them the application's own that reach an observer.
    /// </summary>
    public List<EventEntry> Events(string search) =>
    [
        .. catalog.EventTypes
            .Concat(catalog.All.Where(observer => !observer.IsRelay).Select(observer => observer.Info.EventType))
            .Concat(brokers.SelectMany(broker => broker.Published).Select(published => published.Route.EventType))
            .Concat(brokers.SelectMany(broker => broker.Subscribed).Select(subscribed => subscribed.Route.EventType))
            .Concat(statistics.FiredTypes)
            .Select(type => Nullable.GetUnderlyingType(type) ?? type)
            .Distinct()
            .Select(type => _entries.GetOrAdd(type, Describe))
            .Where(entry => entry.Observers.Length > 0 || !IsPhasedsOwn(entry.Type))
            .Where(entry => entry.Name.Mentions(search) || entry.Observers.Any(observer => names.Of(observer).Mentions(search)))
            .OrderBy(entry => Distance(entry.Name, search))
            .ThenBy(entry => (entry.Observers.Length == 0, IsPhasedsOwn(entry.Type), entry.IsPattern))
            .ThenBy(entry => entry.Name.Text, StringComparer.OrdinalIgnoreCase)
            .ThenBy(entry => entry.Name.Full, StringComparer.Ordinal),
    ];

    public List<ObserverEntry> Observers(string search)
    {
        var usage = statistics.UsageByObserver();
        return
        [
            .. catalog.All
                .Select(observer => new ObserverEntry(observer, names.Of(observer), usage.GetValueOrDefault(observer, Usage.None)))
                .Where(entry => entry.Name.Mentions(search) || names.Of(entry.Observer.Info.EventType).Mentions(search))
                .OrderBy(entry => Distance(entry.Name, search))
                .ThenBy(entry => entry.Name.Text, StringComparer.OrdinalIgnoreCase),
        ];
    }

    private static bool IsPhasedsOwn(Type type) => type.Namespace is "Phased" or "Phased.Injection";

    private static (bool IsInexact, bool IsIndirect) Distance(Name name, string search) => (!name.Is(search), !name.HasInItsOwnName(search));

    private EventEntry Describe(Type type)
    {
        if (type.ContainsGenericParameters)
        {
            return new(type, names.Of(type), [.. catalog.All.Where(observer => observer.Info.EventType == type).Order(BoundObserver.Order)]);
        }

        // No payload's type is an interface, so the catalog does not look above one for the observers of object.
        var ofObject = type.IsInterface ? catalog.Matching(typeof(object)).Where(observer => observer == observer.Origin) : [];
        return new(type, names.Of(type), [.. catalog.Matching(type).Union(ofObject).Order(BoundObserver.Order)]);
    }
}

/// <summary>An event type, with all its observers in order, whatever qualifiers they ask for.</summary>
internal sealed record EventEntry(Type Type, Name Name, BoundObserver[] Observers)
{
    /// <summary>Whether it only stands for other types: its subtypes, or those that close it.</summary>
    public bool IsPattern => Type.IsAbstract || Type.ContainsGenericParameters || Type == typeof(object);

    /// <summary>The observers of some phases, in the order in which they are called or queued. The outbox follows the others.</summary>
    public BoundObserver[] In(params TransactionPhase[] phases) =>
        [.. Observers.Where(observer => phases.Contains(observer.Info.Phase)).OrderBy(observer => observer.Info.IsDurable)];
}

internal sealed record ObserverEntry(BoundObserver Observer, Name Name, Usage Usage);
