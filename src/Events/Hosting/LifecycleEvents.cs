namespace Phased;

/// <summary>
/// Fires <see cref="StartupEvent"/> and <see cref="ShutdownEvent"/>. Their rows are stored after the other observers have
/// heard, so that those do not depend on an outbox whose database is away or not migrated yet.
/// </summary>
internal sealed class LifecycleEvents(Bus bus)
{
    private static readonly Predicate<BoundObserver> IsDurable = static observer => observer.Definition.IsDurable;

    public async Task FireAsync(object payload, CancellationToken token)
    {
        var type = payload.GetType();
        var source = new EventSource(bus, bus.Root) { ReceivedId = Baggage.NewId() };
        await bus.Dispatcher.FireOwnAsync(source, bus.Planner.PlanWithout(type, IsDurable), payload, async: true, token).ConfigureAwait(false);

        var stored = bus.Planner.PlanForRest(type, IsDurable);
        if (stored.Durable.Length == 0)
        {
            return;
        }

        try
        {
            await bus.Dispatcher.FireOwnAsync(source, stored, payload, async: true, token).ConfigureAwait(false);
        }
        catch (Exception failure) when (!token.IsCancellationRequested && !Array.Exists(stored.Durable, o => o.Origin.Definition.EventType == type))
        {
            // Observers that take every event did not ask for this one, so they do not make the host fail.
            foreach (var observer in stored.Durable)
            {
                var delivery = new Delivery(observer, new Occurrence(payload, QualifierSet.None, null), TransactionOutcome.RolledBack);
                await bus.Failures.DroppedAsync(delivery, failure, log: true, async: true).ConfigureAwait(false);
            }
        }
    }
}
