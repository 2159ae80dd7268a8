using System.Collections.Immutable;

namespace Phased.Outbox;

/// <summary>The names of events that an observer has rows for, and that this instance does not know. Its claims leave them out.</summary>
internal sealed class UnknownEvents
{
    /// <summary>Each is a parameter of each claim.</summary>
    private const int MostNames = 200;

    private ImmutableHashSet<string> _names = [];

    public IReadOnlyCollection<string> Names => _names;

    /// <summary>Returns false if the name is there already, or there is no room for it.</summary>
    public bool TryAdd(string name) =>
        ImmutableInterlocked.Update(ref _names, static (names, name) => names.Count < MostNames ? names.Add(name) : names, name);
}
