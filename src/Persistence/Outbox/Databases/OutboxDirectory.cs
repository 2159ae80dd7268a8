using System.Collections.Concurrent;
using System.Data.Common;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>All outboxes that this application's workers read: one for each context and tenant, unless they lead to the same table.</summary>
internal sealed class OutboxDirectory
{
    private const int MostRemembered = 10_000;

    private readonly CoreServices _core;
    private readonly Lazy<ObserverNames> _observers;
    private readonly OutboxContext[] _contexts;
    private readonly ConcurrentDictionary<(string ConnectionString, string Table), OutboxDatabase> _found = new();
    private readonly Lock _gate = new();
    private volatile OutboxDatabase[]? _databases;
    private Action<OutboxDatabase[]>? _onListed;
    private long _listings;
    private long _applied;

    public OutboxDirectory(ContextRegistry registry)
    {
        _core = registry.Core;

        // Late, because a transport asks whether there is an outbox while the observers are still being listed.
        _observers = new(() => new ObserverNames(_core), LazyThreadSafetyMode.PublicationOnly);
        Events = new EventNames(_core);
        HasTenants = registry.Services.Any(service => service.ServiceType == typeof(IOutboxTenants));
        _contexts = [.. registry.All.Select(context => new OutboxContext(context, options => new RowFormat(_core, Events, _observers, options)))];
    }

    public ObserverNames Observers => _observers.Value;

    public EventNames Events { get; }

    public bool HasTenants { get; }

    /// <summary>The registered contexts. The first call blocks while it builds them.</summary>
    public IReadOnlyList<OutboxContext> Contexts
    {
        get
        {
            if (_databases is null)
            {
                Detached.Run(ListFirstAsync).GetAwaiter().GetResult();
            }

            return _contexts;
        }
    }

    public IEnumerable<OutboxContext> WithOutbox => Contexts.Where(context => context.HasOutbox == true);

    /// <summary>The contexts that may have an outbox and cannot be built.</summary>
    public IEnumerable<OutboxContext> Unreached => Contexts.Where(context => context.IsUnreached);

    /// <summary>Calls back with all outboxes, now and after each listing, one call at a time.</summary>
    public void Watch(Action<OutboxDatabase[]> onListed)
    {
        _ = Contexts;
        lock (_gate)
        {
            (_onListed = onListed)(_databases!);
        }
    }

    /// <summary>Blocks to try again the contexts that could not be built.</summary>
    public void RetryUnreached()
    {
        if (Unreached.Any())
        {
            Detached.Run(() => RefreshAsync(anew: false, CancellationToken.None)).GetAwaiter().GetResult();
        }
    }

    /// <summary>Lists the tenants again, tries the contexts that could not be built, and returns all outboxes.</summary>
    public async ValueTask<OutboxDatabase[]> ListAsync(CancellationToken cancellationToken)
    {
        if (_databases is null || HasTenants || Unreached.Any())
        {
            await Detached.Run(() => RefreshAsync(anew: false, cancellationToken)).ConfigureAwait(false);
        }

        return _databases!;
    }

    /// <summary>Returns the outbox in a table of a connection's database, or null if no worker would read it.</summary>
    public OutboxDatabase? Find(DbConnection connection, OutboxLayout layout)
    {
        var key = (connection.ConnectionString, layout.TableName);
        if (!_found.TryGetValue(key, out var database) && (database = FindAll(connection, layout).FirstOrDefault()) is not null)
        {
            if (_found.Count >= MostRemembered)
            {
                _found.Clear();
            }

            _found[key] = database;
        }

        return database;
    }

    /// <summary>Returns the outboxes in a connection's database. Before it gives up, it blocks to look for a tenant that is new.</summary>
    public List<OutboxDatabase> FindAll(DbConnection connection, OutboxLayout? layout)
    {
        var address = DatabaseAddress.Of(connection);
        List<OutboxDatabase> Matches() => [.. (_databases ?? []).Where(d => d.IsAt(address) && (layout is null || d.Layout.TableName == layout.TableName))];
        async Task SearchAsync()
        {
            await RefreshAsync(anew: true, CancellationToken.None).ConfigureAwait(false);

            // An interceptor may fill in the connection string as the connection opens.
            foreach (var unopened in Matches().Count > 0 ? [] : _databases!.Where(d => d is { OpenAddress: null, IsMissing: false, Fault: null }))
            {
                await ((Task)unopened.RunAsync(static _ => ValueTask.FromResult(true), Execution.Synchronous).AsTask())
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        if (Matches().Count == 0)
        {
            Detached.Run(SearchAsync).GetAwaiter().GetResult();
        }

        return Matches();
    }

    /// <summary>Must run in a flow of its own, or a tenant in the caller's async locals would be taken for the default.</summary>
    /// <param name="anew">Whether to see again where known tenants lead.</param>
    /// <param name="cancellationToken">Cancels the listing.</param>
    public async Task RefreshAsync(bool anew, CancellationToken cancellationToken)
    {
        var listing = Interlocked.Increment(ref _listings);
        List<IReadOnlyDictionary<string, string>>? tenants = null;
        if (HasTenants)
        {
            var scope = _core.Scopes.Create(carried: null);
            await using (scope.ConfigureAwait(false))
            {
                tenants = await scope.ServiceProvider.GetRequiredService<IOutboxTenants>().ListAsync(cancellationToken).ToListAsync(cancellationToken).ConfigureAwait(false);
            }
        }

        Apply(listing, tenants, anew);
    }

    /// <summary>The list of tenants may be in a database that is away, which must not stop the host from starting.</summary>
    private async Task ListFirstAsync()
    {
        try
        {
            await RefreshAsync(anew: false, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            _core.Log.TenantsNotListed(exception);
            Apply(listing: 0, tenants: [], anew: false);
        }
    }

    private void Apply(long listing, List<IReadOnlyDictionary<string, string>>? tenants, bool anew)
    {
        lock (_gate)
        {
            // A slow listing must not take away a tenant that a later one found.
            if (listing < _applied)
            {
                return;
            }

            _applied = listing;
            List<OutboxDatabase> known = [.. _databases ?? []];
            foreach (var context in _contexts)
            {
                context.Resolve(tenants, anew, known);
            }

            _databases = [.. _contexts.SelectMany(context => context.Databases).Distinct()];
            if (_databases.Length < known.Count)
            {
                _found.Clear();
            }

            _onListed?.Invoke(_databases);
        }
    }
}
