namespace Phased.Outbox;

/// <summary>Begins each <see cref="Search"/>: it finds out which databases may have what a query asks for.</summary>
internal sealed class Searches(OutboxRegistry registry, OutboxWorkers workers, RowFormats formats, OutboxDirectory directory)
{
    /// <exception cref="ArgumentException">The query is not valid.</exception>
    public Criteria Read(DeliveryQuery query) => new(query, directory);

    /// <param name="criteria">What to look for.</param>
    /// <param name="patience">How long each statement may take.</param>
    /// <param name="cancellationToken">Cancels the queries.</param>
    /// <exception cref="ArgumentException">The query names no outbox that there is.</exception>
    public async ValueTask<Search> BeginAsync(Criteria criteria, TimeSpan patience, CancellationToken cancellationToken)
    {
        var listingFailure = await TryListAsync(patience, cancellationToken).ConfigureAwait(false);
        var sources = criteria.Query.Outbox is { } name ? SourcesNamed(name) : registry.Sources;
        var tenants = new TenantNames(registry.Tenants, sources);
        var ofTenant = criteria.Query.Tenant is { } tenant ? tenants.DatabasesOf(tenant) : null;
        var databases = sources.SelectMany(static source => source.Databases).Distinct()
            .Where(database => database.IsInUse && ofTenant?.Contains(database) != false).ToList();
        var visits = new OutboxVisits(databases, workers) { Patience = patience };

        // A context that has never been built may have no outbox at all, so it counts only while there is no other.
        var unreached = sources.Where(source => source.IsUnreached && (source.Source.HasOutbox == true || databases.Count == 0));
        if (ofTenant is not { Count: > 0 })
        {
            foreach (var source in unreached)
            {
                visits.Fail($"the outbox of {source.Source.Name}", new InvalidOperationException(source.Obstacle));
            }

            if (listingFailure is not null)
            {
                visits.Fail("the list of tenants", listingFailure);
            }
        }

        var search = new Search(criteria, visits, tenants, workers, formats);
        if (criteria.Marks is { } marks)
        {
            search.FreezeAt(marks);
        }

        await search.NarrowToHolderAsync(cancellationToken).ConfigureAwait(false);
        return search;
    }

    /// <summary>The tenants that are known are still served.</summary>
    private async ValueTask<Exception?> TryListAsync(TimeSpan patience, CancellationToken cancellationToken)
    {
        try
        {
            await registry.ListAsync(cancellationToken).AsTask().WaitAsync(patience, cancellationToken).ConfigureAwait(false);
            return null;
        }
        catch (Exception exception) when (!cancellationToken.IsCancellationRequested)
        {
            return exception;
        }
    }

    private RegisteredSource[] SourcesNamed(string name) =>
        Array.FindAll(registry.Sources, one => one.Source.Name == name || one.Source.ContextType?.FullName == name) is { Length: > 0 } named
            ? named
            : throw new ArgumentException(
                $"There is no outbox named \"{name}\". Use one of these: {string.Join(", ", directory.Outboxes)}.");
}
