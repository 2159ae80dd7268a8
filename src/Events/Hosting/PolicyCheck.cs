using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Finds policies whose name matches no observer, and which would silently do nothing.</summary>
internal sealed class PolicyCheck(ObserverCatalog catalog, IOptions<EventOptions> options) : IStartupCheck
{
    private const int MostSuggestions = 3;

    public IEnumerable<string> FindFaults() =>
        from name in options.Value.Observers.Keys
        let named = catalog.All.Where(o => ObserverPolicies.NamesOf(o.Definition, o.Info).Contains(name, StringComparer.OrdinalIgnoreCase)).ToList()
        where !named.Exists(observer => observer.Info.IsBackground)
        select $"There is a policy for observer \"{name}\", but {(named.Count > 0 ? ExplainInline(named[0]) : ExplainUnknown(name))}";

    private static string ExplainInline(BoundObserver observer) =>
        $"{observer.Name} runs inline, where nothing is timed or tried again. Mark it [ObservesAsync], or remove the policy.";

    private static string NameOf(BoundObserver observer) => observer.DeclaredName ?? StoredNames.OfMethod(observer.Info);

    /// <summary>A name may have been taken from the log or the source, where a named observer goes by its method.</summary>
    private static int Distance(string name, BoundObserver observer) =>
        new[] { NameOf(observer), StoredNames.OfMethod(observer.Info), observer.Name, observer.Info.MethodName }.Min(known => Edits(name, known));

    /// <summary>The Levenshtein distance, in any case.</summary>
    private static int Edits(string from, string to)
    {
        var above = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var row = new int[above.Length];
            row[0] = above[0] + 1;
            for (var i = 1; i < row.Length; i++)
            {
                var change = char.ToUpperInvariant(letter) == char.ToUpperInvariant(to[i - 1]) ? 0 : 1;
                row[i] = Math.Min(above[i - 1] + change, Math.Min(above[i], row[i - 1]) + 1);
            }

            above = row;
        }

        return above[^1];
    }

    private string ExplainUnknown(string name)
    {
        var nearest = catalog.All.Where(observer => observer.Info.IsBackground)
            .OrderBy(observer => Distance(name, observer))
            .Select(observer => $"\"{NameOf(observer)}\"")
            .Distinct()
            .Take(MostSuggestions)
            .ToList();
        return nearest.Count == 0
            ? "there is no background or durable observer. Remove the policy."
            : $"no observer has that name. Did you mean {string.Join(" or ", nearest)}?";
    }
}
