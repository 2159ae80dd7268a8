namespace Phased;

/// <summary>
/// How much of the heap one queue holds. Two figures each give an upper bound: the size of its events times their
/// number, and the growth of the heap since the queue was last seen empty. <see cref="QueueMemory"/> guards it with its lock.
/// </summary>
internal sealed class QueueFootprint(Backlog backlog)
{
    // The queue's entry and the event's envelope.
    private const int EntryBytes = 100;

    private bool _isSampled;

    // Null if the last sample could not be measured.
    private long? _eventBytes;

    public long Depth => backlog.Depth;

    /// <summary>The smallest heap that was seen since the queue was last seen empty.</summary>
    public long Baseline { get; private set; } = long.MaxValue;

    public void NoteHeap(long heap) => Baseline = Math.Min(Baseline, heap);

    /// <summary>Averages the samples, since the events of one queue may differ.</summary>
    public void NoteEventSize(long? bytes)
    {
        _eventBytes = (_eventBytes + bytes) / 2 ?? bytes;
        _isSampled = true;
    }

    public long GrowthAt(long heap) => Math.Max(0, heap - Baseline);

    /// <summary>A queue with no sample has taken no event since the heap grew, so that growth is not its own.</summary>
    public long HeldAt(long heap) => _isSampled ? Math.Min(GrowthAt(heap), (_eventBytes + EntryBytes) * Depth ?? long.MaxValue) : 0;

    public void Reset(long heap)
    {
        Baseline = heap;
        _isSampled = false;
        _eventBytes = null;
    }
}
