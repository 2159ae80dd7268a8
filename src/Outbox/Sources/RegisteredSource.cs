namespace Phased.Outbox;

/// <summary>What the registry knows of one source: where it leads for each tenant.</summary>
internal sealed class RegisteredSource(IOutboxSource source, Scopes scopes, PhasedLog log)
{
    private readonly TenantLocator _locator = new(source, scopes, log);
    private readonly Dormancy _dormancy = new(source.Name, log);
    private volatile Dictionary<string, OutboxDatabase> _byTenant = [];
    private bool _hasConnected;

    public IOutboxSource Source => source;

    /// <summary>Why it gave no connection at the last try; with tenants, for one of those that are listed.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>Whether there may be an outbox that no worker reads, because of the <see cref="Failure"/>.</summary>
    public bool IsUnreached => Failure is not null && source.MayHaveOutbox;

    /// <summary>Whether it has an outbox, and is not unreached for all tenants alike.</summary>
    public bool IsUsable => source.HasOutbox == true && (!IsUnreached || _byTenant.Count > 0);

    /// <summary>Explains the <see cref="Failure"/>.</summary>
    public string Obstacle => Failure is { } failure ? source.Explain(failure) : "";

    public IEnumerable<OutboxDatabase> Databases => _byTenant.Values.Distinct();

    /// <summary>Where it leads when nothing is carried.</summary>
    public OutboxDatabase? Default => Of(TenantKeys.None);

    public OutboxDatabase? Of(string tenantKey) => _byTenant.GetValueOrDefault(tenantKey);

    /// <summary>Asks the database of tenants that have the same connection string where each finds its table.</summary>
    public Task LocateAsync(List<IReadOnlyDictionary<string, string>> tenants, Refresh refresh) =>
        source.HasOutbox == false ? Task.CompletedTask : _locator.LocateAsync(WithDefault(tenants).ToDictionary(), refresh);

    /// <summary>Sees where each tenant leads.</summary>
    /// <param name="tenants">The listed tenants, or null if the application has no list.</param>
    /// <param name="refresh">Which of them to look at.</param>
    /// <param name="known">The outboxes so far, which are shared with this source and added to.</param>
    public void Resolve(List<IReadOnlyDictionary<string, string>>? tenants, Refresh refresh, List<OutboxDatabase> known)
    {
        var resolved = new Dictionary<string, OutboxDatabase>();
        var reached = new HashSet<OutboxDatabase>();
        Exception? failure = null;
        foreach (var (key, tenant) in WithDefault(tenants ?? []))
        {
            var database = _byTenant.GetValueOrDefault(key);
            var isListed = tenant is not null || tenants is null;
            try
            {
                var location = _locator.LocationOf(key);
                var isUnsure = refresh == Refresh.All || database is null || (location is not null && location != database.Location);
                if ((!_hasConnected || source.HasOutbox != false) && isUnsure)
                {
                    database = ScopedConnection.Inspect(scopes, source, tenant, connection => Match(connection, tenant, location, known))
                        ?? database;
                    database?.MayNotExist &= !isListed;
                }
            }
            catch (Exception exception)
            {
                failure ??= isListed && database is null ? exception : null;
            }

            if (database is null)
            {
                continue;
            }

            // The tenant through which a shared database was first reached may have left the list.
            resolved[key] = database;
            if (database.Source == source && reached.Add(database))
            {
                database.Tenant = tenant;
            }
        }

        _byTenant = resolved;
        CountPools(reached);
        var hadFailed = Failure is not null;
        Failure = source.HasOutbox == false ? null : failure;
        if (!hadFailed && IsUnreached && tenants is null)
        {
            log.ContextUnbuilt(source.Name, failure!);
        }
        else if (!hadFailed && IsUnreached)
        {
            log.TenantUnreachable(source.Name, failure!);
        }
    }

    /// <summary>Has the source find out whether it has an outbox, in a scope of the application's that may have what it needs.</summary>
    public void TryLearnFrom(IServiceProvider scope)
    {
        try
        {
            source.Connect(scope);
        }
        catch (Exception exception)
        {
            log.ContextStillUnbuilt(source.Name, exception);
        }
    }

    private static IEnumerable<(string Key, IReadOnlyDictionary<string, string>? Tenant)> WithDefault(
        List<IReadOnlyDictionary<string, string>> tenants) =>
        tenants.Append(null).Select(tenant => (Key: TenantKeys.Of(tenant), tenant)).DistinctBy(entry => entry.Key);

    /// <summary>A database in memory lives only as long as its connections.</summary>
    private void CountPools(HashSet<OutboxDatabase> databases)
    {
        var byAddress = databases.GroupBy(static database => database.Address).ToList();
        foreach (var sharing in byAddress)
        {
            var mayRest = sharing.Count() == 1 && (sharing.Key.File is not null || !sharing.First().Layout.Dialect.HasOneWriter);
            sharing.ToList().ForEach(database => database.Dormancy = mayRest ? _dormancy : null);
        }

        _dormancy.Pools = byAddress.Count;
    }

    private OutboxDatabase? Match(
        OutboxConnection connection, IReadOnlyDictionary<string, string>? tenant, string? location, List<OutboxDatabase> known)
    {
        _hasConnected = true;
        if (connection.Layout is not { } layout)
        {
            return null;
        }

        var inspected = new InspectedConnection(source, connection, tenant, scopes);
        var address = inspected.FindAddress();

        // One that was found before its tenant could be asked is that tenant's.
        var rivals = known.FindAll(other => other.Address == address && other.Layout.Tables.Identity == layout.Tables.Identity);
        var database = rivals.Find(other => other.Location == location)
            ?? rivals.Find(other => location is null || (other.Location is null && TenantKeys.Of(other.Tenant) == TenantKeys.Of(tenant)));
        if (database is null)
        {
            database = new OutboxDatabase(source, connection, scopes) { Tenant = tenant, Fault = inspected.FindFault(address) };
            known.Add(database);
            if (address.Memory is not null)
            {
                log.RowsAreInMemory(source.Name);
            }
        }

        database.Location ??= location;
        database.Fault ??= FindMissingJournal(layout, database);
        database.OnReachedBy(source);
        return database;
    }

    private string? FindMissingJournal(OutboxLayout layout, OutboxDatabase database)
    {
        if (source.Options.Journal && layout.Tables.Journal is null)
        {
            return $"Outbox.Journal is set for {source.Name}, whose tables come from its model. " +
                "Call model.AddOutbox().AddEventJournal() instead.";
        }

        return layout.Tables.Journal is not null && !database.HasJournal
            ? $"{source.Name} has a journal, but shares its outbox with {database.Source.Name}, which has none. " +
                "Turn the journal on for both."
            : null;
    }
}

/// <summary>Which tenants a refresh of the registry looks at.</summary>
internal enum Refresh
{
    /// <summary>Those that lead to no known outbox.</summary>
    New,

    /// <summary>The others too, since they may have moved.</summary>
    All,
}
