using System.Threading.Channels;

namespace Phased;

/// <summary>
/// Keeps the events of one <see cref="IOrderedEvent.OrderKey"/> in order among several workers. An event whose key is
/// busy is parked for the worker that has the key, so a slow key holds up no other until a whole queue of it is parked.
/// </summary>
internal sealed class KeyOrder(ChannelReader<Delivery> reader, int capacity)
{
    private readonly Lock _gate = new();
    private readonly Dictionary<string, Queue<Delivery>?> _busy = [];
    private int _parked;
    private TaskCompletionSource? _room;

    /// <summary>Finishes when fewer than a queue's worth of events are parked.</summary>
    public Task Room => Volatile.Read(ref _room)?.Task ?? Task.CompletedTask;

    /// <summary>Reads and claims under one lock, or a worker could overtake another between the two.</summary>
    public bool TryTake(out Delivery delivery, out string? key)
    {
        lock (_gate)
        {
            while (_room is null && reader.TryRead(out delivery))
            {
                key = KeyOf(delivery);
                if (key is null || _busy.TryAdd(key, null))
                {
                    return true;
                }

                (_busy[key] ??= new()).Enqueue(delivery);
                if (++_parked >= capacity)
                {
                    _room = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                }
            }

            (delivery, key) = (default, null);
            return false;
        }
    }

    /// <summary>Returns the next event of a key that the caller has, or gives the key up.</summary>
    public bool TryTakeNext(string key, out Delivery delivery)
    {
        lock (_gate)
        {
            if (_busy[key] is not { Count: > 0 } parked)
            {
                _busy.Remove(key);
                delivery = default;
                return false;
            }

            delivery = parked.Dequeue();
            Unpark(1);
            return true;
        }
    }

    public List<Delivery> TakeParked()
    {
        lock (_gate)
        {
            var all = new List<Delivery>();
            foreach (var parked in _busy.Values.OfType<Queue<Delivery>>())
            {
                all.AddRange(parked);
                parked.Clear();
            }

            Unpark(all.Count);
            return all;
        }
    }

    private static string? KeyOf(in Delivery delivery) => delivery.Event.Baggage?.OrderKey;

    private void Unpark(int count)
    {
        _parked -= count;
        _room?.SetResult();
        _room = null;
    }
}
