using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>
/// Tells apart the tenants of one source that have the same connection string. An interceptor may switch each to a schema or a
/// database of its own, which only an open connection shows.
/// </summary>
internal sealed class TenantLocator(IOutboxSource source, Scopes scopes, PhasedLog log)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly ConcurrentDictionary<string, string> _locations = new();
    private readonly ConcurrentDictionary<string, DatabaseAddress?> _addresses = new();
    private readonly ConcurrentDictionary<DatabaseAddress, Task<bool>> _searches = new();

    /// <summary>Where a tenant's open connection finds the table. Null if it shares its address with none, or could not be asked.</summary>
    public string? LocationOf(string tenantKey) => _locations.GetValueOrDefault(tenantKey);

    /// <param name="tenants">By their keys, with no tenant among them.</param>
    /// <param name="refresh">Which of them to ask.</param>
    public async Task LocateAsync(Dictionary<string, IReadOnlyDictionary<string, string>?> tenants, Refresh refresh)
    {
        foreach (var gone in _addresses.Keys.Where(key => !tenants.ContainsKey(key)))
        {
            _addresses.TryRemove(gone, out _);
            _locations.TryRemove(gone, out _);
        }

        foreach (var (key, tenant) in tenants.Where(tenant => refresh == Refresh.All || !_addresses.ContainsKey(tenant.Key)))
        {
            _addresses[key] = AddressOf(tenant);
        }

        var searches =
            from tenant in tenants
            group tenant by _addresses.GetValueOrDefault(tenant.Key) into sharing
            where sharing.Key is not null && sharing.Count() > 1
            let unsure = sharing.Where(tenant => refresh == Refresh.All || !_locations.ContainsKey(tenant.Key)).ToList()
            where unsure.Count > 0
            select SearchAsync(sharing.Key, unsure);
        await Task.WhenAll(searches).WaitAsync(Patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Null if there is nothing to ask. A source that gives no connection is reported when it is resolved.</summary>
    private DatabaseAddress? AddressOf(IReadOnlyDictionary<string, string>? tenant)
    {
        static DatabaseAddress? Look(OutboxConnection connection) =>
            connection.Layout is { } layout && layout.Dialect.Locate(layout.Tables.OutboxTable) is not null
                ? DatabaseAddress.Of(connection.DbConnection)
                : null;

        try
        {
            return ScopedConnection.Inspect(scopes, source, tenant, Look);
        }
        catch (Exception)
        {
            return null;
        }
    }

    /// <summary>Nobody waits for a database that did not answer the last time.</summary>
    private Task SearchAsync(DatabaseAddress address, List<KeyValuePair<string, IReadOnlyDictionary<string, string>?>> tenants)
    {
        var last = _searches.GetValueOrDefault(address);
        if (last is { IsCompleted: false })
        {
            return Task.CompletedTask;
        }

        var search = _searches[address] = AskAllAsync(address, tenants);
        return last is null or { Result: true } ? search : Task.CompletedTask;
    }

    /// <summary>Returns false if a listed tenant could not be asked.</summary>
    private async Task<bool> AskAllAsync(DatabaseAddress address, List<KeyValuePair<string, IReadOnlyDictionary<string, string>?>> tenants)
    {
        var hasAnswered = true;
        foreach (var (key, tenant) in tenants)
        {
            try
            {
                _locations[key] = await AskAsync(tenant).ConfigureAwait(false);
            }
            catch (Exception exception)
            {
                // An interceptor may well refuse to connect for no tenant.
                hasAnswered &= tenant is null;
                log.StatementFailed(address, exception);
            }
        }

        return hasAnswered;
    }

    private async Task<string> AskAsync(IReadOnlyDictionary<string, string>? tenant)
    {
        var execution = Execution.Asynchronous();
        var scoped = new ScopedConnection(scopes, source, tenant);
        try
        {
            return await new OutboxDatabase(source, scoped.Connection, scopes).LocateAsync(scoped.Connection, execution)
                .ConfigureAwait(false);
        }
        finally
        {
            await scoped.DisposeAsync(execution).ConfigureAwait(false);
        }
    }
}
