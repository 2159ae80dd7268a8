using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Outbox;

/// <summary>All outboxes that this application's workers read: one for each source and tenant, unless they lead to the same table.</summary>
internal sealed class OutboxRegistry(IEnumerable<IOutboxSource> sources, bool hasTenants, Scopes scopes, PhasedLog log)
{
    private const int MostRemembered = 10_000;

    private readonly RegisteredSource[] _sources = [.. sources.Select(source => new RegisteredSource(source, scopes, log))];
    private readonly ConcurrentDictionary<(string ConnectionString, string? Database, (string?, string)? Table), OutboxDatabase[]> _found = new();
    private readonly Lock _gate = new();
    private volatile OutboxDatabase[]? _databases;
    private Action<OutboxDatabase[]>? _onListed;
    private long _listings;
    private long _applied;

    public bool HasTenants => hasTenants;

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

    /// <summary>The context that a unit of work runs on: the named one or its nearest base class, or else the only one.</summary>
    public IOutboxSource? FindContext(Type? named)
    {
        var contexts = _sources.Select(static registered => registered.Source).Where(static source => source.ContextType is not null).ToList();
        for (var type = named; type is not null; type = type.BaseType)
        {
            if (contexts.Find(source => source.ContextType == type) is { } found)
            {
                return found;
            }
        }

        return named is null && contexts is [var only] ? only : null;
    }

    /// <summary>Calls back with all outboxes, now and after each listing, one call at a time.</summary>
    public void Watch(Action<OutboxDatabase[]> onListed)
    {
        _ = Sources;
        lock (_gate)
        {
            (_onListed = onListed)(_databases!);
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

    /// <summary>Returns the outboxes in a connection's database. Before it gives up, it blocks to look for a tenant that is new.</summary>
    /// <param name="connection">The connection.</param>
    /// <param name="tables">The only tables that count, if not all do.</param>
    public OutboxDatabase[] Find(DbConnection connection, OutboxTables? tables)
    {
        var key = (connection.ConnectionString, DatabaseAddress.CurrentDatabaseOf(connection), tables?.Identity);
        if (_found.TryGetValue(key, out var remembered))
        {
            return remembered;
        }

        var address = DatabaseAddress.Of(connection);
        bool Matches(OutboxDatabase database) => database.IsAt(address) && (tables is null || database.Layout.Tables.Identity == tables.Identity);
        if (_databases?.Any(Matches) != true)
        {
            Detached.Run(() => SearchAsync(Matches)).GetAwaiter().GetResult();
        }

        if (_found.Count >= MostRemembered)
        {
            _found.Clear();
        }

        OutboxDatabase[] found = [.. _databases!.Where(Matches)];
        return found.Length == 0 ? found : _found[key] = found;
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
        }

        Apply(listing, tenants, refresh);
    }

    /// <summary>The list of tenants may be in a database that is away, which must not stop the host from starting.</summary>
    private async Task ListFirstAsync()
    {
        try
        {
            await RefreshAsync(Refresh.New, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            log.TenantsNotListed(exception);
            Apply(listing: 0, tenants: [], Refresh.New);
        }
    }

    private async Task SearchAsync(Func<OutboxDatabase, bool> isWanted)
    {
        await RefreshAsync(Refresh.All, CancellationToken.None).ConfigureAwait(false);

        // An interceptor may fill in the connection string as the connection opens.
        foreach (var unopened in _databases!.Any(isWanted) ? [] : _databases!.Where(d => d is { OpenAddress: null, IsMissing: false, Fault: null }))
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
            var before = _databases ?? [];
            List<OutboxDatabase> known = [.. before];
            foreach (var source in _sources)
            {
                source.Resolve(tenants, refresh, known);
            }

            _databases = [.. _sources.SelectMany(source => source.Databases).Distinct()];
            if (!_databases.SequenceEqual(before))
            {
                _found.Clear();
            }

            _onListed?.Invoke(_databases);
        }
    }
}
