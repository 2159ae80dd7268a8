using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>What the outbox knows of one registered context: where it leads for each tenant.</summary>
internal sealed class OutboxContext(RegisteredContext registration, Func<OutboxOptions, RowFormat> makeFormat)
{
    private readonly OutboxPresence _presence = OutboxPresence.Of(registration);
    private volatile Dictionary<string, OutboxDatabase> _byTenant = [];
    private bool _hasVisited;

    public RegisteredContext Registration => registration;

    /// <summary>Null until an instance could be built, here or by the application.</summary>
    public bool? HasOutbox => _presence.HasOutbox;

    /// <inheritdoc cref="OutboxPresence.MayHaveOutbox"/>
    public bool MayHaveOutbox => _presence.MayHaveOutbox;

    /// <summary>Why no instance could be built at the last try; with tenants, for one of those that are listed.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>Whether there may be an outbox that no worker reads, because the context cannot be built.</summary>
    public bool IsUnreached => Failure is not null && MayHaveOutbox;

    /// <summary>Whether it is unreached for all tenants alike.</summary>
    public bool IsOutOfReach => IsUnreached && _byTenant.Count == 0;

    /// <summary>Explains the <see cref="Failure"/>, the cause first.</summary>
    public string Obstacle => Failure == _presence.ModelFailure
        ? $"EF Core cannot build the model of {registration.Name}: {Failure?.Message}"
        : $"{registration.Name} cannot be built outside a request, as the outbox's worker must: {Failure?.Message} " +
            $"If it needs a tenant, list them in an {nameof(IOutboxTenants)}.";

    public IEnumerable<OutboxDatabase> Databases => _byTenant.Values.Distinct();

    /// <summary>Where the context leads when nothing is carried.</summary>
    public OutboxDatabase? Default => _byTenant.GetValueOrDefault("");

    private RowFormat Format => field ??= makeFormat(registration.Options.Outbox);

    /// <summary>Builds an instance for each tenant that is new, to see where it leads.</summary>
    /// <param name="tenants">The listed tenants, or null if the application has no list.</param>
    /// <param name="anew">Whether to look at known tenants too.</param>
    /// <param name="known">The outboxes so far, which are shared with this context and added to.</param>
    public void Resolve(List<IReadOnlyDictionary<string, string>>? tenants, bool anew, List<OutboxDatabase> known)
    {
        var resolved = new Dictionary<string, OutboxDatabase>();
        var values = new Dictionary<string, IReadOnlyDictionary<string, string>?>();
        Exception? failure = null;
        foreach (var tenant in (tenants ?? []).Append(null))
        {
            var key = string.Concat((tenant?.AsEnumerable() ?? []).OrderBy(v => v.Key, StringComparer.Ordinal).Select(v => $"{v.Key}\0{v.Value}\0"));
            var database = _byTenant.GetValueOrDefault(key);
            if (values.TryAdd(key, tenant) && (!_hasVisited || HasOutbox != false) && (anew || database is null))
            {
                var isListed = tenant is not null || tenants is null;
                try
                {
                    database = VisitAsync(tenant, isListed, known).Finish() ?? database;
                }
                catch (Exception exception)
                {
                    failure ??= isListed && database is null ? exception : null;
                }
            }

            if (database is not null)
            {
                resolved.TryAdd(key, database);
            }
        }

        // The tenant through which a shared database was first reached may have left the list.
        foreach (var (key, database) in resolved.DistinctBy(entry => entry.Value).Where(entry => entry.Value.Registration == registration))
        {
            database.Tenant = values[key];
        }

        _byTenant = resolved;
        var previous = Failure;
        Failure = HasOutbox == false ? null : failure;
        if (previous is null && Failure is { } fresh && MayHaveOutbox)
        {
            if (tenants is null)
            {
                registration.Core.Log.ContextUnbuilt(registration.Name, fresh);
            }
            else
            {
                registration.Core.Log.TenantUnreachable(registration.Name, fresh);
            }
        }
    }

    /// <summary>Looks at the model in a scope of the application's, which may have what the context needs.</summary>
    public void TryLearnFrom(IServiceProvider? scope)
    {
        try
        {
            if (scope is not null)
            {
                _presence.Note(registration.Get(scope).Model);
            }
        }
        catch (Exception exception)
        {
            registration.Core.Log.ContextStillUnbuilt(registration.Name, exception);
        }
    }

    // An async method, so that what a carrier restores into an async local ends with it.
    private async ValueTask<OutboxDatabase?> VisitAsync(IReadOnlyDictionary<string, string>? tenant, bool isListed, List<OutboxDatabase> known)
    {
        var scope = registration.Core.Scopes.Create(tenant);
        try
        {
            var context = registration.Get(scope.ServiceProvider);
            _presence.Note(context.Model);
            _hasVisited = true;
            return OutboxLayout.Of(context) is { } layout ? Match(context, layout, tenant, isListed, known) : null;
        }
        finally
        {
            await Scopes.DisposeAsync(scope, Execution.Synchronous).ConfigureAwait(false);
        }
    }

    private OutboxDatabase Match(DbContext context, OutboxLayout layout, IReadOnlyDictionary<string, string>? tenant, bool isListed, List<OutboxDatabase> known)
    {
        var address = DatabaseAddress.Of(context.Database.GetDbConnection());
        var database = known.Find(other => other.Address == address && other.Layout.TableName == layout.TableName);
        if (database is null)
        {
            known.Add(database = new OutboxDatabase(context, registration, tenant, Format) { Fault = FindFault(context, address, tenant), MayNotExist = true });
        }

        if (isListed)
        {
            database.MayNotExist = false;
        }

        return database;
    }

    private string? FindFault(DbContext context, DatabaseAddress address, IReadOnlyDictionary<string, string>? tenant)
    {
        if (!registration.Options.Outbox.RunWorker)
        {
            return null;
        }

        if (address.IsPrivate)
        {
            return $"{registration.Name} uses a SQLite database that only one connection can see, so no worker could read its outbox. Use a file.";
        }

        var second = registration.Core.Scopes.Create(tenant);
        try
        {
            return registration.Get(second.ServiceProvider).Database.GetDbConnection() != context.Database.GetDbConnection()
                ? null
                : $"All scopes share one connection of {registration.Name}, which the outbox's worker cannot use while the application does. " +
                    "Register the context as scoped, with a connection string.";
        }
        finally
        {
            Scopes.DisposeAsync(second, Execution.Synchronous).Finish();
        }
    }
}
