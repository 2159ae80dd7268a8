using System.Collections.Concurrent;
using System.Reflection;

namespace Phased.Dashboard;

/// <summary>What an observer or an event type is called on every page.</summary>
/// <param name="Text">Its name in source, without a namespace.</param>
/// <param name="Full">The same with the namespace.</param>
/// <param name="Alias">The name that it was given for rows and policies, if it has one.</param>
/// <param name="Home">Where it is declared, if another has the same <paramref name="Text"/>.</param>
internal sealed record Name(string Text, string Full, string? Alias, string? Home)
{
    public bool Is(string text) => Array.Exists([Text, Full, Alias], name => text.Equals(name, StringComparison.OrdinalIgnoreCase));

    public bool Mentions(string text) => Full.Contains(text, StringComparison.OrdinalIgnoreCase) || HasInItsOwnName(text);

    public bool HasInItsOwnName(string text) =>
        Array.Exists([Text, Alias], name => name?.Contains(text, StringComparison.OrdinalIgnoreCase) == true);

    public override string ToString() => (Alias ?? Home) is { } other ? $"{Text} ({other})" : Text;
}

/// <summary>Names observers and event types, and finds them by the names in their rows.</summary>
internal sealed class Names(ObserverCatalog catalog, OutboxDirectory? directory = null)
{
    private readonly ConcurrentDictionary<BoundObserver, string?> _storedNames = new();

    private readonly Lazy<ILookup<string, Type>> _events = new(() =>
        catalog.EventTypes.Union(catalog.All.Select(observer => observer.Info.EventType)).ToLookup(TypeNames.Of));

    private readonly Lazy<ILookup<string, Type>> _classes = new(() =>
        catalog.All.Select(observer => observer.Info.DeclaringType).Distinct().ToLookup(TypeNames.Of));

    public IEnumerable<BoundObserver> DurableObservers => catalog.All.Where(observer => StoredNameOf(observer) is not null);

    /// <summary>The types that can have deliveries.</summary>
    public IReadOnlyList<Type> DurableEvents => field ??=
    [
        .. catalog.EventTypes
            .Where(type => !type.IsAbstract && !type.ContainsGenericParameters)
            .Where(type => catalog.Matching(type).Any(observer => observer.Info.IsDurable)),
    ];

    /// <summary>The namespace, followed by the types that it is nested in.</summary>
    public static string? HomeOf(Type type) => type switch
    {
        { IsGenericParameter: true } => null,
        { DeclaringType: { } outer } => FullNameOf(outer),
        _ => type.Namespace,
    };

    public Name Of(Type type)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        return new(TypeNames.Of(type), FullNameOf(type), type.GetCustomAttribute<EventNameAttribute>()?.Name, Distinguish(type, _events.Value));
    }

    public Name Of(BoundObserver observer)
    {
        var origin = observer.Origin;
        var full = StoredNames.OfMethod(origin.Info);
        var stored = StoredNameOf(origin) ?? origin.DeclaredName;
        var alias = stored == full || stored == origin.Name ? null : stored;
        return new(origin.Name, full, alias, Distinguish(origin.Info.DeclaringType, _classes.Value));
    }

    /// <summary>Null unless it has deliveries.</summary>
    public string? StoredNameOf(BoundObserver observer) => _storedNames.GetOrAdd(observer.Origin, origin => directory?.StoredNameOf(origin));

    public BoundObserver? FindObserver(string storedName) => directory?.FindObserver(storedName);

    /// <summary>It has no rows, and so no stored name, in an application without an outbox.</summary>
    public BoundObserver PublisherOf(PublishedRoute published) =>
        FindObserver(published.Observer) ?? catalog.All.First(observer => observer.IsRelay && observer.DeclaredName == published.Observer);

    public Type? FindEvent(string storedName) => directory?.FindEvent(storedName);

    private static string? Distinguish(Type type, ILookup<string, Type> others)
    {
        if (others[TypeNames.Of(type)].All(other => other == type))
        {
            return null;
        }

        // Two closed forms of one generic type differ only in their arguments.
        return type.IsGenericType ? FullNameOf(type) : HomeOf(type);
    }

    private static string FullNameOf(Type type)
    {
        var name = type.IsConstructedGenericType
            ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GetGenericArguments().Select(FullNameOf))}>"
            : TypeNames.Of(type);
        return HomeOf(type) is { } home ? $"{home}.{name}" : name;
    }
}
