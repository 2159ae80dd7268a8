using System.Security.Cryptography;
using System.Text;

namespace Phased.Outbox;

/// <summary>A durable observer as it is written in source, with the names of its rows.</summary>
/// <param name="observer">The observer.</param>
/// <param name="name">The name of its new rows.</param>
internal sealed class DurableObserver(BoundObserver observer, string name)
{
    public BoundObserver Observer => observer;

    public string Name => name;

    /// <summary>The names whose rows are this observer's, <see cref="Name"/> first.</summary>
    public List<string> Names { get; } = [name];

    public UnknownEvents UnknownEvents { get; } = new();
}

/// <summary>Maps between durable observers and their stored names.</summary>
internal sealed class ObserverNames
{
    private readonly Dictionary<BoundObserver, DurableObserver> _byObserver = [];
    private readonly Dictionary<string, DurableObserver> _byName = [];

    public ObserverNames(ObserverCatalog catalog)
    {
        var durable = catalog.All.Where(o => o.Info.IsDurable).Order(BoundObserver.Order).ToList();
        var overloads = durable.Where(o => o.DeclaredName is null).ToLookup(MethodOf);
        foreach (var observer in durable)
        {
            var isOverloaded = overloads[MethodOf(observer)].Count() > 1;
            var name = Fit(observer.DeclaredName ?? (isOverloaded ? SignaturesOf(observer).First() : MethodOf(observer)));
            _byObserver[observer] = new DurableObserver(observer, name);
            _byName.TryAdd(name, _byObserver[observer]);
        }

        var former = durable
            .SelectMany(o => o.FormerNames.SelectMany(StoredNames.Spellings).Distinct().Select(name => (Name: Fit(name), Observer: o)))
            .ToList();

        // Some databases ignore case and trailing spaces.
        Faults =
        [
            .. from entry in durable.Select(o => (_byObserver[o].Name, Observer: o)).Concat(former)
               group entry by entry.Name.TrimEnd().ToUpperInvariant() into same
               where same.Select(entry => entry.Observer).Distinct().Count() > 1
               let rivals = string.Join(" and ", same.Select(entry => entry.Observer.Name))
               select $"Durable observers {rivals} both answer to \"{same.First().Name}\", " +
                   "so they would take each other's rows. Give each its own Name.",
        ];

        // So that giving an observer a Name, or adding or removing an overload, strands no row.
        var implied = durable.SelectMany(o => SignaturesOf(o).Prepend(MethodOf(o)).Select(name => (Name: Fit(name), Observer: o)));
        foreach (var (name, observer) in former.Concat(implied))
        {
            if (_byName.TryAdd(name, _byObserver[observer]))
            {
                _byObserver[observer].Names.Add(name);
            }
        }
    }

    public IReadOnlyList<string> Faults { get; }

    public IEnumerable<DurableObserver> All => _byObserver.Values;

    public DurableObserver Of(BoundObserver observer) => _byObserver[observer.Origin];

    public DurableObserver? Find(string name) => _byName.GetValueOrDefault(name);

    /// <summary>
    /// Picks from an event's observers the one that a row is for. A row from before a method was overloaded names only the method.
    /// </summary>
    public BoundObserver? Pick(BoundObserver[] observers, string name)
    {
        var named = Find(name)?.Observer;
        foreach (var observer in observers)
        {
            if (observer.Origin == named)
            {
                return observer;
            }
        }

        return Array.Find(observers, observer => observer.IsEnabled && Fit(MethodOf(observer.Origin)) == name);
    }

    private static string MethodOf(BoundObserver observer) => StoredNames.OfMethod(observer.Info);

    private static IEnumerable<string> SignaturesOf(BoundObserver observer) => StoredNames.OfOverload(observer.Info);

    private static string Fit(string name)
    {
        const int HashLength = 16;
        if (name.Length <= StoredRow.MaxObserverLength)
        {
            return name;
        }

        var kept = name[..(StoredRow.MaxObserverLength - HashLength - 1)];
        var hash = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(name)))[..HashLength];
        return $"{(char.IsHighSurrogate(kept[^1]) ? kept[..^1] : kept)}~{hash}";
    }
}
