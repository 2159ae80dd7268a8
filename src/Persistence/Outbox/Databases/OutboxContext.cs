using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>What the outbox knows of one registered context: where it leads for each tenant.</summary>
internal sealed class OutboxContext(RegisteredContext registration, Func<OutboxOptions, RowFormat> makeFormat)
{
    private volatile Dictionary<string, OutboxDatabase> _byTenant = [];

    public RegisteredContext Registration => registration;

    /// <summary>Null until an instance could be built.</summary>
    public bool? HasOutbox { get; private set; }

    /// <summary>Why no instance could be built, if that is so.</summary>
    public Exception? Failure { get; private set; }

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
        foreach (var tenant in (tenants ?? []).Append(null))
        {
            var key = string.Concat((tenant?.AsEnumerable() ?? []).OrderBy(v => v.Key, StringComparer.Ordinal).Select(v => $"{v.Key}\0{v.Value}\0"));
            var database = _byTenant.GetValueOrDefault(key);
            if (values.TryAdd(key, tenant) && HasOutbox != false && (anew || database is null))
            {
                database = VisitAsync(tenant, isListed: tenant is not null || tenants is null, known).Finish() ?? database;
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
    }

    // An async method, so that what a carrier restores into an async local ends with it.
    private async ValueTask<OutboxDatabase?> VisitAsync(IReadOnlyDictionary<string, string>? tenant, bool isListed, List<OutboxDatabase> known)
    {
        try
        {
            var scope = registration.Bus.Scopes.Create(tenant);
            try
            {
                var context = registration.Get(scope.ServiceProvider);
                var layout = OutboxLayout.Of(context);
                (HasOutbox, Failure) = (HasOutbox == true || layout is not null, null);
                return layout is null ? null : Match(context, layout, tenant, isListed, known);
            }
            finally
            {
                await Scopes.DisposeAsync(scope, async: false).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            if (isListed && tenant is not null && Failure is null)
            {
                registration.Bus.Failures.TryLog(log => log.TenantUnreachable(registration.Name, exception));
            }

            Failure = isListed ? exception : Failure;
            return null;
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

        var second = registration.Bus.Scopes.Create(tenant);
        try
        {
            return registration.Get(second.ServiceProvider).Database.GetDbConnection() != context.Database.GetDbConnection()
                ? null
                : $"All scopes share one connection of {registration.Name}, which the outbox's worker cannot use while the application does. " +
                    "Register the context as scoped, with a connection string.";
        }
        finally
        {
            Scopes.DisposeAsync(second, async: false).Finish();
        }
    }
}
