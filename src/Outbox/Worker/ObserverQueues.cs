namespace Phased.Outbox;

/// <summary>A worker's queues: one for each durable observer that this instance runs.</summary>
internal sealed class ObserverQueues(ObserverQueue[] all)
{
    private readonly Dictionary<DurableObserver, ObserverQueue> _byObserver = all.ToDictionary(queue => queue.Observer);

    public ObserverQueue[] All => all;

    public ObserverQueue? Find(DurableObserver observer) => _byObserver.GetValueOrDefault(observer);
}
