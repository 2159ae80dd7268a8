using System.Threading.Channels;

namespace Phased;

/// <summary>
/// Keeps the events of one <see cref="IOrderedEvent.OrderKey"/> in order among several workers. An event whose key is
/// busy is parked for the worker that has the key, so a slow key holds up no other until the queue is full.
/// </summary>
internal sealed class KeyOrder(ChannelReader<ObserverDelivery> reader)
{
    private readonly Lock _gate = new();
    private readonly Dictionary<string, Queue<ObserverDelivery>?> _busy = [];

    /// <summary>
    /// Takes the next event of the caller's key, or else gives that key up and takes one whose key is free. It reads
    /// and claims under one lock, or a worker could overtake another between the two.
    /// </summary>
    public bool TryTake(ref string? key, out ObserverDelivery delivery)
    {
        lock (_gate)
        {
            if (key is not null)
            {
                if (_busy[key] is { } parked && parked.TryDequeue(out delivery))
                {
                    return true;
                }

                _busy.Remove(key);
            }

            while (reader.TryRead(out delivery))
            {
                key = delivery.Occurrence.Envelope?.OrderKey;
                if (key is null || _busy.TryAdd(key, null))
                {
                    return true;
                }

                (_busy[key] ??= new()).Enqueue(delivery);
            }

            key = null;
            return false;
        }
    }

    /// <summary>Takes the parked events and those still in the channel, so that none is parked afterwards.</summary>
    public List<ObserverDelivery> TakeAll()
    {
        lock (_gate)
        {
            var all = new List<ObserverDelivery>();
            foreach (var parked in _busy.Values.OfType<Queue<ObserverDelivery>>())
            {
                all.AddRange(parked);
                parked.Clear();
            }

            while (reader.TryRead(out var delivery))
            {
                all.Add(delivery);
            }

            return all;
        }
    }
}
