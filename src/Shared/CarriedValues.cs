namespace Phased;

/// <summary>Compares the values that travel with an event, such as its tenant.</summary>
internal static class CarriedValues
{
    /// <summary>A text that is equal for two sets with the same names and values, in whatever order.</summary>
    public static string KeyOf(IReadOnlyDictionary<string, string> values) => KeyOf(values.Keys.Order(StringComparer.Ordinal), values);

    /// <summary>The key that a set would have with only some of its names, which are in ordinal order.</summary>
    public static string KeyOf(IEnumerable<string> names, IReadOnlyDictionary<string, string> values) =>
        string.Concat(names.Select(name => $"{name}\0{values[name]}\0"));
}
