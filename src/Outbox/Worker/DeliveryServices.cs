using System.Collections.Concurrent;

namespace Phased.Outbox;

/// <summary>What the workers of all outboxes share.</summary>
internal sealed record DeliveryServices(
    IEventDispatcher Dispatcher,
    PolicyRunner Policies,
    ObserverNames Observers,
    EventNames Events,
    RowFormats Formats,
    ExactlyOnce.Factory Effects,
    Scopes Scopes,
    PhasedLog Log)
{
    private readonly ConcurrentDictionary<DurableObserver, ObserverSlots> _slots = new();

    /// <summary>Cancelled when the host begins to stop.</summary>
    public CancellationToken HostStopping { get; init; }

    /// <summary>Cancelled when the host will wait no longer.</summary>
    public CancellationToken Aborting { get; init; }

    public WorkerThreads Threads { get; } = new();

    public Trials Trials { get; } = new();

    public ObserverSlots SlotsOf(DurableObserver observer) => _slots.GetOrAdd(observer, static durable => new(durable.Observer.Policy.Concurrency));
}
