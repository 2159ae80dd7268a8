namespace Phased;

/// <summary>Applies <see cref="EventOptions.MaxQueueMemoryPercent"/> to all the queues of a bus together.</summary>
internal sealed class QueueMemory(EventOptions options)
{
    /// <summary>A queue may always have this many events, so that it makes progress.</summary>
    private const int FewestEvents = 2;

    private readonly Lock _gate = new();
    private readonly List<QueueFootprint> _queues = [];
    private readonly double _limit = options.QueueMemoryPercent / 100.0;

    // The share at which a queue is said to grow: a quarter of the limit, or of the default limit if that is lower.
    private readonly double _warning = Math.Min(options.QueueMemoryPercent, EventOptions.DefaultQueueMemoryPercent) / 400.0;
    private long _nextCollection;
    private bool _wasOverAtCollection;

    public QueueFootprint Add(Backlog backlog)
    {
        lock (_gate)
        {
            _queues.Add(new QueueFootprint(backlog));
            return _queues[^1];
        }
    }

    /// <param name="queue">The queue that is about to take an event.</param>
    /// <param name="payload">That event.</param>
    /// <param name="neighbour">An earlier event of the queue.</param>
    public Reading Read(QueueFootprint queue, object payload, object neighbour)
    {
        var available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        var heap = GC.GetTotalMemory(forceFullCollection: false);

        // The less is free, the sooner the next reading.
        var reading = new Reading(GC.GetTotalAllocatedBytes() + Math.Max((available - heap) / 64, available / 512));
        lock (_gate)
        {
            var depth = queue.Depth;
            foreach (var empty in _queues.Where(other => other.Depth < FewestEvents))
            {
                empty.Reset(heap);
            }

            queue.NoteHeap(heap);
            var warningBytes = _warning * (available - queue.Baseline);
            if (depth < FewestEvents || _queues.Max(other => other.GrowthAt(heap)) < warningBytes)
            {
                return reading;
            }

            // A queue that holds next to nothing is not held to account for the others.
            queue.NoteEventSize(PayloadSize.Estimate(payload, neighbour));
            var held = HeldAt(heap);
            var others = _queues.Count(other => other != queue && other.Depth >= FewestEvents);
            if (held < warningBytes || queue.HeldAt(heap) < held / (8 * (others + 1)))
            {
                return reading;
            }

            reading = reading with { IsGrowing = true };
            if (_limit >= 1 || ShareAt(heap, available) < _limit || !IsOverWithoutGarbage(available))
            {
                return reading;
            }

            var excess = Math.Max(1, ShareAt(GC.GetTotalMemory(forceFullCollection: false), available) / _limit);
            return reading with { MostEvents = Math.Max(FewestEvents, (long)(depth / excess)) };
        }
    }

    /// <summary>One event may be in several queues, so their sum is bounded by the growth of the heap too.</summary>
    private long HeldAt(long heap) => Math.Min(_queues.Sum(queue => queue.HeldAt(heap)), _queues.Max(queue => queue.GrowthAt(heap)));

    /// <summary>The queues' part of the memory that would be free without them.</summary>
    private double ShareAt(long heap, long available)
    {
        var held = HeldAt(heap);
        return held / (double)(held + Math.Max(1, available - heap));
    }

    /// <summary>Garbage must never cost an event, and only a collection shows how much there is. Its answer serves for a while.</summary>
    private bool IsOverWithoutGarbage(long available)
    {
        if (GC.GetTotalAllocatedBytes() >= _nextCollection)
        {
            GC.Collect();
            var heap = GC.GetTotalMemory(forceFullCollection: false);
            _queues.ForEach(queue => queue.NoteHeap(heap));
            _wasOverAtCollection = ShareAt(heap, available) >= _limit;
            _nextCollection = GC.GetTotalAllocatedBytes() + (_wasOverAtCollection ? available : (available - heap) / 8);
        }

        return _wasOverAtCollection;
    }

    /// <param name="NextAt">The value of <see cref="GC.GetTotalAllocatedBytes"/> at which the queue asks again.</param>
    public readonly record struct Reading(long NextAt)
    {
        /// <summary>Whether the queue holds enough to warn of.</summary>
        public bool IsGrowing { get; init; }

        /// <summary>How many events the queue may have, or null if memory sets no limit.</summary>
        public long? MostEvents { get; init; }
    }
}
