namespace Phased.Outbox;

/// <summary>Tells which listed tenant some carried values belong to. They may hold more than the tenant, such as a user.</summary>
internal sealed class TenantKeys(List<IReadOnlyDictionary<string, string>> tenants)
{
    /// <summary>The key of values that name no tenant.</summary>
    public const string None = "";

    private readonly string[][] _shapes =
    [
        .. tenants.Select(static tenant => tenant.Keys.Order(StringComparer.Ordinal).ToArray())
            .DistinctBy(static names => string.Join('\0', names))
            .OrderByDescending(static names => names.Length),
    ];

    public IReadOnlyList<IReadOnlyDictionary<string, string>> Listed => tenants;

    public static string Of(IReadOnlyDictionary<string, string>? tenant) =>
        tenant is null ? None : Join(tenant.Keys.Order(StringComparer.Ordinal), tenant);

    /// <summary>The key of the tenant that the values name, whether that is listed or not.</summary>
    public string In(IReadOnlyDictionary<string, string>? carried) => ShapeOf(carried) is { } shape ? Join(shape, carried!) : None;

    /// <summary>Those of the values that name a tenant, or null if they name none.</summary>
    public Dictionary<string, string>? Pick(IReadOnlyDictionary<string, string> carried) =>
        ShapeOf(carried)?.ToDictionary(static name => name, name => carried[name]);

    private string[]? ShapeOf(IReadOnlyDictionary<string, string>? carried) =>
        carried is null ? null : Array.Find(_shapes, names => names.All(carried.ContainsKey));

    private static string Join(IEnumerable<string> names, IReadOnlyDictionary<string, string> values) =>
        CarriedValues.KeyOf(names, values);
}
