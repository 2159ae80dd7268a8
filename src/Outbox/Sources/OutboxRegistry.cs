using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Outbox;

/// <summary>
/// All outboxes that this application's workers read: one for each source and tenant, unless they lead to the same table.
/// </summary>
internal sealed class OutboxRegistry(IEnumerable<IOutboxSource> sources, bool hasTenants, Scopes scopes, PhasedLog log)
{
    private const int MostRemembered = 10_000;

    private readonly RegisteredSource[] _sources = [.. sources.Select(source => new RegisteredSource(source, scopes, log))];
    private readonly ConcurrentDictionary<string, bool> _unlisted = new();
    private readonly Lock _gate = new();
    private volatile OutboxDatabase[]? _databases;
    private volatile ConcurrentDictionary<(DatabaseAddress.Key, (string?, string)? Table), OutboxDatabase[]> _found = new();
    private volatile TenantKeys _tenantKeys = new([]);
    private Action<OutboxDatabase[]>? _onListed;
    private long _listings;
    private long _applied;

    public bool HasTenants => hasTenants;

    /// <summary>The tenants of the latest listing.</summary>
    public TenantKeys Tenants => _tenantKeys;

    /// <summary>The first call blocks while it asks each source for its connections.</summary>
    public RegisteredSource[] Sources
    {
        get
        {
            if (_databases is null)
            {
                Detached.Run(ListFirstAsync).GetAwaiter().GetResult();
            }

            return _sources;
        }
    }

    /// <summary>The sources that may have an outbox and give no connection.</summary>
    public IEnumerable<RegisteredSource> Unreached => Sources.Where(static registered => registered.IsUnreached);

    private List<IOutboxSource> Contexts =>
        field ??= [.. _sources.Select(static registered => registered.Source).Where(static source => source.ContextType is not null)];

    /// <summary>The context that a unit of work runs on: the named one or its nearest base class, or else the only one.</summary>
    public IOutboxSource? FindContext(Type? named)
    {
        for (var type = named; type is not null; type = type.BaseType)
        {
            if (Contexts.Find(source => source.ContextType == type) is { } found)
            {
                return found;
            }
        }

        return named is null && Contexts is [var only] ? only : null;
    }

    /// <summary>Calls back with all outboxes, now and after each listing, one call at a time.</summary>
    public void Watch(Action<OutboxDatabase[]> onListed)
    {
        _ = Sources;
        lock (_gate)
        {
            _onListed = onListed;
            onListed(_databases!);
        }
    }

    /// <summary>Lists the tenants again, tries the sources that gave no connection, and returns all outboxes.</summary>
    public async ValueTask<OutboxDatabase[]> ListAsync(CancellationToken cancellationToken)
    {
        if (_databases is null || HasTenants || Unreached.Any())
        {
            await Detached.Run(() => RefreshAsync(Refresh.New, cancellationToken)).ConfigureAwait(false);
        }

        return _databases!;
    }

    /// <summary>
    /// Returns the outboxes that a connection leads to. Where tenants share its address, the carried values say whose it is.
    /// </summary>
    public OutboxDatabase[] Find(DbConnection connection, OutboxTables? tables, IReadOnlyDictionary<string, string>? carried)
    {
        if (!HasTenants)
        {
            return FindAt(connection, tables);
        }

        // A tenant that is new may have the address of an old one, and a schema of its own.
        var tenant = _tenantKeys.In(carried);
        var isKnown = tenant == TenantKeys.None || Array.Exists(_sources, source => source.Of(tenant) is not null);
        if (!isKnown && _unlisted.Count < MostRemembered && !_unlisted.ContainsKey(tenant))
        {
            Detached.Run(RefreshOrLogAsync).GetAwaiter().GetResult();
            _unlisted[tenant] = true;
        }

        return OfTenant(FindAt(connection, tables), carried);
    }

    /// <summary>Whether a connection leads to an outbox, by what is known now.</summary>
    public bool Leads(DbConnection connection, IReadOnlyDictionary<string, string>? carried, OutboxDatabase database) =>
        OfTenant(FindKnown(connection, database.Layout.Tables), carried).Contains(database);

    /// <summary>Returns the outboxes at a connection's address. Before it gives up, it blocks to look for a tenant that is new.</summary>
    /// <param name="connection">The connection.</param>
    /// <param name="tables">The only tables that count, if not all do.</param>
    public OutboxDatabase[] FindAt(DbConnection connection, OutboxTables? tables)
    {
        if (FindKnown(connection, tables) is { Length: > 0 } known)
        {
            return known;
        }

        var isWanted = IsAt(connection, tables);
        Detached.Run(() => SearchAsync(isWanted)).GetAwaiter().GetResult();
        return FindKnown(connection, tables);
    }

    /// <summary>Must run in a flow of its own, or a tenant in the caller's async locals would be taken for the default.</summary>
    public async Task RefreshAsync(Refresh refresh, CancellationToken cancellationToken)
    {
        var listing = Interlocked.Increment(ref _listings);
        List<IReadOnlyDictionary<string, string>>? tenants = null;
        if (HasTenants)
        {
            var scope = scopes.Create(carried: null);
            await using (scope.ConfigureAwait(false))
            {
                var listed = scope.ServiceProvider.GetRequiredService<IOutboxTenants>().ListAsync(cancellationToken);
                tenants = await listed.ToListAsync(cancellationToken).ConfigureAwait(false);
            }

            await Task.WhenAll(_sources.Select(source => source.LocateAsync(tenants, refresh))).ConfigureAwait(false);
        }

        Apply(listing, tenants, refresh);
    }

    private static Func<OutboxDatabase, bool> IsAt(DbConnection connection, OutboxTables? tables)
    {
        var address = DatabaseAddress.Of(connection);
        return database => database.IsAt(address) && (tables is null || database.Layout.Tables.Identity == tables.Identity);
    }

    private OutboxDatabase[] FindKnown(DbConnection connection, OutboxTables? tables)
    {
        var key = (DatabaseAddress.KeyOf(connection), tables?.Identity);
        var remembered = _found;
        if (remembered.TryGetValue(key, out var found))
        {
            return found;
        }

        if (remembered.Count >= MostRemembered)
        {
            remembered.Clear();
        }

        found = [.. (_databases ?? []).Where(IsAt(connection, tables))];
        if (found.Length > 0)
        {
            remembered[key] = found;
        }

        return found;
    }

    private OutboxDatabase[] OfTenant(OutboxDatabase[] found, IReadOnlyDictionary<string, string>? carried)
    {
        if (found.Length < 2 || Array.TrueForAll(found, database => database.Location == found[0].Location))
        {
            return found;
        }

        var tenant = _tenantKeys.In(carried);
        return [.. _sources.Select(source => source.Of(tenant)).OfType<OutboxDatabase>().Where(found.Contains).Distinct()];
    }

    private async Task RefreshOrLogAsync()
    {
        try
        {
            await RefreshAsync(Refresh.New, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            log.TenantsNotListed(exception);
        }
    }

    /// <summary>The list of tenants may be in a database that is away, which must not stop the host from starting.</summary>
    private async Task ListFirstAsync()
    {
        await RefreshOrLogAsync().ConfigureAwait(false);
        if (_databases is null)
        {
            Apply(listing: 0, tenants: [], Refresh.New);
        }
    }

    private async Task SearchAsync(Func<OutboxDatabase, bool> isWanted)
    {
        await RefreshAsync(Refresh.All, CancellationToken.None).ConfigureAwait(false);

        if (_databases!.Any(isWanted))
        {
            return;
        }

        // An interceptor may fill in the connection string as the connection opens.
        foreach (var unopened in _databases!.Where(static database => database is { OpenAddress: null, IsMissing: false, Fault: null }))
        {
            await unopened.VisitAsync(Execution.Synchronous).AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private void Apply(long listing, List<IReadOnlyDictionary<string, string>>? tenants, Refresh refresh)
    {
        lock (_gate)
        {
            // A slow listing must not take away a tenant that a later one found.
            if (listing < _applied)
            {
                return;
            }

            _applied = listing;
            _tenantKeys = new(tenants ?? []);
            var before = _databases ?? [];
            List<OutboxDatabase> known = [.. before];
            foreach (var source in _sources)
            {
                source.Resolve(tenants, refresh, known);
            }

            _databases = [.. _sources.SelectMany(source => source.Databases).Distinct()];
            if (!_databases.SequenceEqual(before))
            {
                _found = new();
            }

            _onListed?.Invoke(_databases);
        }
    }
}
