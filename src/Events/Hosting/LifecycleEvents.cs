namespace Phased;

/// <summary>
/// Fires <see cref="StartupEvent"/> and <see cref="ShutdownEvent"/>. Their rows are stored after the other observers have
/// heard, so that those do not depend on an outbox whose database is away or not migrated yet.
/// </summary>
internal sealed class LifecycleEvents(FiringServices firing, FailureReporter failures)
{
    private static readonly Predicate<BoundObserver> IsDurable = static observer => observer.Info.IsDurable;

    public async Task FireAsync(object payload, CancellationToken token)
    {
        var type = payload.GetType();
        var execution = Execution.Asynchronous(token);
        var origin = new FireOrigin(firing.Scopes, firing.Scopes.Root) { ReceivedId = EventEnvelope.NewId() };
        var inMemory = firing.Router.Without(type, IsDurable);
        await firing.Dispatcher.FireDetachedAsync(new FireRequest(origin, inMemory, payload), execution).ConfigureAwait(false);

        var stored = firing.Router.ForRest(type, IsDurable);
        var durable = stored.Plan.Durable;
        if (durable.Length == 0)
        {
            return;
        }

        try
        {
            await firing.Dispatcher.FireDetachedAsync(new FireRequest(origin, stored, payload), execution).ConfigureAwait(false);
        }
        catch (Exception failure) when (!token.IsCancellationRequested && !Array.Exists(durable, o => o.Origin.Info.EventType == type))
        {
            // Observers that take every event did not ask for this one, so they do not make the host fail.
            var occurrence = new Occurrence(payload, QualifierSet.None, Envelope: null);
            foreach (var observer in durable)
            {
                await failures.DroppedAsync(new(observer, occurrence, TransactionOutcome.RolledBack), failure, execution).ConfigureAwait(false);
            }
        }
    }
}
