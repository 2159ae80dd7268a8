using Phased.Infrastructure;

namespace Phased;

/// <summary>Finds the policies that the options have for an observer.</summary>
internal static class ObserverPolicies
{
    private const int DurableAttempts = 10;

    private static readonly ObserverPolicy None = new();

    public static DeliveryPolicy Resolve(ObserverDefinition definition, ObserverInfo info, EventOptions options)
    {
        if (!definition.IsBackground)
        {
            return new(info, [], None, usualAttempts: 1);
        }

        var configured = options.Observers.Count == 0
            ? []
            : NamesOf(definition, info).Select(name => options.Observers.TryGetValue(name, out var policy) ? policy : null).OfType<ObserverPolicy>();
        var defaults = definition.IsRelay ? None : options.DefaultPolicy;
        var usualAttempts = definition.IsDurable ? DurableAttempts : 1;
        return new(info, [.. configured, DeclaredBy(definition, usualAttempts)], defaults, usualAttempts) { DontRetryOn = definition.DontRetryOn };
    }

    /// <summary>The names that an observer answers to, the strongest first. A method's name covers its overloads that have no name.</summary>
    public static IEnumerable<string> NamesOf(ObserverDefinition definition, ObserverInfo info)
    {
        var current = definition.Name is { } declared ? [declared] : StoredNames.OfOverload(info).Append(StoredNames.OfMethod(info));
        return current.Concat(definition.FormerNames.SelectMany(StoredNames.Spellings));
    }

    /// <summary>The generator of version 0.1 wrote only values, so there a value that is the usual one counts as not set.</summary>
    private static ObserverPolicy DeclaredBy(ObserverDefinition definition, int usualAttempts) => definition.Policy ?? new()
    {
        MaxAttempts = definition.MaxAttempts == usualAttempts ? null : definition.MaxAttempts,
        Concurrency = definition.Concurrency == 1 ? null : definition.Concurrency,
    };
}
