using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>Maps between types and their stored names. It knows only types that the generator saw, and never loads one by name.</summary>
internal sealed class EventNames
{
    private readonly ObserverCatalog _catalog;
    private readonly HashSet<Type> _known;
    private readonly ILookup<string, Type> _current;
    private readonly ILookup<string, Type> _former;
    private readonly ConcurrentDictionary<Type, string> _storable = new();

    public EventNames(ObserverCatalog catalog)
    {
        _catalog = catalog;
        _known = [.. catalog.EventTypes.Where(type => !type.IsAbstract), typeof(StartupEvent), typeof(ShutdownEvent)];
        _current = _known.ToLookup(StoredNames.Of);
        _former = _known.SelectMany(type => StoredNames.AllOf(type).Skip(1).Select(name => (name, type)))
            .Distinct().ToLookup(pair => pair.name, pair => pair.type);
    }

    public IReadOnlySet<Type> Known => _known;

    public bool Knows(string name) => _current.Contains(name) || _former.Contains(name);

    public bool IsCurrent(string name) => _current.Contains(name);

    /// <summary>Returns the name under which a fired event is stored.</summary>
    /// <exception cref="InvalidOperationException">No event of this type could be read back.</exception>
    public string ForWriting(Type type) => _storable.GetOrAdd(
        type,
        static (type, names) => names.FindFault(type) is { } fault
            ? throw new InvalidOperationException($"Cannot fire {TypeNames.Of(type)}: {fault}")
            : StoredNames.Of(type),
        this);

    /// <summary>The types that a stored name may stand for, the one that has the name now first.</summary>
    public IEnumerable<Type> Find(string name) => _current[name].Concat(_former[name]);

    private string? FindFault(Type type)
    {
        if (!_known.Contains(type))
        {
            return "it has durable observers, but the type was not seen at compile time, so it could not be built from its stored name. " +
                "Give it an [EventName], or mention it, with all its type arguments, in an observer or an IEvent<T>.";
        }

        if (typeof(IOrderedEvent).IsAssignableFrom(type) && typeof(IScheduledEvent).IsAssignableFrom(type))
        {
            return "an event cannot be both ordered and scheduled, since its key would wait for its time. " +
                "Implement only one of IOrderedEvent and IScheduledEvent.";
        }

        // Two types may share a name as long as no observer could be given either.
        var observers = DurableObserversOf(type).ToHashSet();
        var namesakes = _current[StoredNames.Of(type)];
        return namesakes.FirstOrDefault(other => other != type && observers.Overlaps(DurableObserversOf(other))) is { } rival
            ? $"{type} and {rival} are both stored as \"{StoredNames.Of(type)}\". Give each its own [EventName]."
            : null;
    }

    private IEnumerable<BoundObserver> DurableObserversOf(Type type) =>
        _catalog.Matching(type).Where(o => o.Info.IsDurable).Select(o => o.Origin);
}
