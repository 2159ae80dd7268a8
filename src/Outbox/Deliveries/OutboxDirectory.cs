namespace Phased.Extensibility;

/// <summary>The names that this instance knows: of outboxes, tenants, durable observers and events. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class OutboxDirectory
{
    private readonly OutboxRegistry _registry;
    private readonly ObserverNames _observers;
    private readonly EventNames _events;

    internal OutboxDirectory(OutboxRegistry registry, ObserverNames observers, EventNames events) =>
        (_registry, _observers, _events) = (registry, observers, events);

    /// <summary>Whether some outbox has a journal.</summary>
    public bool HasJournal => _registry.Sources.Any(static source => source.Databases.Any(static database => database.HasJournal));

    /// <summary>Whether some outbox that is in use has none.</summary>
    public bool LacksJournal =>
        _registry.Sources.Any(static source => source.Databases.Any(static database => database is { HasJournal: false, IsInUse: true }));

    /// <summary>What <see cref="DeliveryQuery.Outbox"/> takes.</summary>
    public IReadOnlyList<string> Outboxes =>
        [.. _registry.Sources.Select(static registered => registered.Source).Where(static source => source.MayHaveOutbox)
            .Select(static source => source.Name).Distinct()];

    /// <summary>The listed tenants, as <see cref="DeliveryQuery.Tenant"/> takes them.</summary>
    public IReadOnlyList<string> Tenants => [.. _registry.Tenants.Listed.Select(TenantNames.Of).Distinct().Order(StringComparer.Ordinal)];

    /// <summary>The name of an observer's new rows. Null unless it is durable.</summary>
    public string? StoredNameOf(BoundObserver observer) =>
        _observers.All.FirstOrDefault(durable => durable.Observer == observer.Origin)?.Name;

    /// <summary>The observer that gets the rows with a stored name, if this instance knows it.</summary>
    public BoundObserver? FindObserver(string storedName) => _observers.Find(storedName)?.Observer;

    /// <summary>The type that the rows with a stored name are read as, if this instance knows it.</summary>
    public Type? FindEvent(string storedName) => _events.Find(storedName).FirstOrDefault();

    /// <summary>The name of an observer's new rows, given any name that <see cref="DeliveryQuery.Observer"/> takes.</summary>
    /// <exception cref="ArgumentException">It is the short name of several.</exception>
    public string ResolveObserver(string name) => CurrentNameOf(NamesOfObserver(name)[0]);

    internal string CurrentNameOf(string storedObserver) => _observers.Find(storedObserver)?.Name ?? storedObserver;

    /// <summary>The stored names that a name of an observer stands for.</summary>
    /// <exception cref="ArgumentException">It is the short name of several.</exception>
    internal List<string> NamesOfObserver(string name)
    {
        var named = _observers.Find(name) is { } stored
            ? [stored]
            : _observers.All.Where(durable => durable.Observer.Name == name).ToList();
        ThrowIfAmbiguous(name, [.. named.Select(static durable => durable.Name)]);
        return [.. named.SelectMany(static durable => durable.Names).Append(name).Distinct()];
    }

    /// <inheritdoc cref="NamesOfObserver"/>
    internal List<string> NamesOfEvent(string name)
    {
        var types = _events.Knows(name)
            ? _events.Find(name).Take(1).ToList()
            : [.. _events.Known.Where(type => TypeNames.Of(type) == name)];
        ThrowIfAmbiguous(name, [.. types.Select(StoredNames.Of).Distinct()]);
        var stored = types.SelectMany(StoredNames.AllOf).Where(former => FindEvent(former) is { } type && types.Contains(type));
        return [.. stored.Append(name).Distinct()];
    }

    private static void ThrowIfAmbiguous(string name, List<string> meanings)
    {
        if (meanings.Count > 1)
        {
            throw new ArgumentException($"\"{name}\" may mean {string.Join(" or ", meanings)}. Use one of those names.");
        }
    }
}
