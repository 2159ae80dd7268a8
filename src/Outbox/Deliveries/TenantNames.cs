namespace Phased.Outbox;

/// <summary>Says whose a delivery is, by the tenants of one listing.</summary>
internal sealed class TenantNames(TenantKeys tenants, RegisteredSource[] sources)
{
    /// <summary>A row that carries no tenant belongs to the one that has its database to itself.</summary>
    private Dictionary<OutboxDatabase, IReadOnlyDictionary<string, string>> Owners => field ??= tenants.Listed
        .DistinctBy(TenantKeys.Of)
        .SelectMany(tenant => DatabasesOf(tenant).Select(database => (Database: database, Tenant: tenant)))
        .GroupBy(static pair => pair.Database, static pair => pair.Tenant)
        .Where(static sharing => sharing.Count() == 1)
        .ToDictionary(static sharing => sharing.Key, static sharing => sharing.First());

    public static string Of(IReadOnlyDictionary<string, string> tenant) => tenant.Count == 1
        ? tenant.Values.First()
        : string.Join(
            ',', tenant.OrderBy(static pair => pair.Key, StringComparer.Ordinal).Select(static pair => $"{pair.Key}={pair.Value}"));

    /// <summary>Null if it has none.</summary>
    public string? Of(OutboxDatabase database, Delivery delivery) => Find(database, delivery) is { } tenant ? Of(tenant) : null;

    public bool Matches(string name, OutboxDatabase database, Delivery delivery) =>
        Find(database, delivery) is { } tenant && Names(name, tenant);

    /// <summary>Null if no listed tenant has the name, so that its rows may be anywhere.</summary>
    public HashSet<OutboxDatabase>? DatabasesOf(string name) =>
        tenants.Listed.Where(tenant => Names(name, tenant)).ToList() is { Count: > 0 } named ? [.. named.SelectMany(DatabasesOf)] : null;

    private static bool IsOfTenant(KeyValuePair<string, string> pair) => pair.Key.Contains("tenant", StringComparison.OrdinalIgnoreCase);

    /// <summary>Where some key says that it is the tenant's, a user's id that happens to be the same does not count.</summary>
    private static bool Names(string name, IReadOnlyDictionary<string, string> values)
    {
        var ofTenant = values.Where(IsOfTenant);
        return (ofTenant.Any() ? ofTenant : values).Any(pair => name == pair.Value)
            || values.Any(pair => name == $"{pair.Key}={pair.Value}")
            || (values.Count > 1 && name == Of(values));
    }

    private IEnumerable<OutboxDatabase> DatabasesOf(IReadOnlyDictionary<string, string> tenant) =>
        sources.Select(source => source.Of(TenantKeys.Of(tenant))).OfType<OutboxDatabase>().Distinct();

    /// <summary>Without a list, only its key tells a tenant from the other carried values, which may be personal.</summary>
    private IReadOnlyDictionary<string, string>? Find(OutboxDatabase database, Delivery delivery) => tenants.Listed.Count > 0
        ? tenants.Pick(delivery.Carried) ?? Owners.GetValueOrDefault(database)
        : delivery.Carried.Where(IsOfTenant).ToDictionary() is { Count: > 0 } carried ? carried : null;
}
