namespace Phased.Outbox;

/// <summary>Lists and moves the free rows of all sources and tenants.</summary>
internal sealed class WaitingDeliveries(OutboxRegistry registry, OutboxWorkers workers) : IWaitingDeliveries
{
    public Task WaitUntilSettledAsync(CancellationToken cancellationToken) => workers.WaitUntilSettledAsync(cancellationToken);

    public async Task<IReadOnlyList<WaitingDelivery>> ListAsync(CancellationToken cancellationToken)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        var databases = await registry.ListAsync(cancellationToken).ConfigureAwait(false);
        var waiting = new List<WaitingDelivery>();
        foreach (var database in databases.Where(static database => database.IsInUse))
        {
            waiting.AddRange(await database.RunAsync(store => ReadAsync(database, store, execution), execution).ConfigureAwait(false));
        }

        return waiting;
    }

    public async Task BringNearerAsync(IEnumerable<WaitingDelivery> deliveries, TimeSpan span, CancellationToken cancellationToken)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        foreach (var ids in deliveries.GroupBy(static delivery => (OutboxDatabase)delivery.Outbox, static delivery => delivery.Id))
        {
            var database = ids.Key;
            await database.RunAsync(store => store.BringNearerAsync([.. ids], span, execution), execution).ConfigureAwait(false);
            workers.Find(database)?.OnRowsMoved();
        }
    }

    private static async ValueTask<IEnumerable<WaitingDelivery>> ReadAsync(OutboxDatabase database, IOutboxStore store, Execution execution)
    {
        var rows = await store.ReadFreeRowsAsync(execution).ConfigureAwait(false);
        var (now, _) = await store.ReadMarkAsync(execution).ConfigureAwait(false);
        return rows.Select(row => new WaitingDelivery(database, row.Id, row.DueAt, row.DueAt - now));
    }
}
