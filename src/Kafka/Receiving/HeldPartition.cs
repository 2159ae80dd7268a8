namespace Phased;

/// <summary>The messages of one partition that the handler has been given, for as long as the consumer has that partition.</summary>
internal sealed class HeldPartition(TopicPartition partition, CancellationToken stopping) : IDisposable
{
    private readonly CancellationTokenSource _abandon = CancellationTokenSource.CreateLinkedTokenSource(stopping);
    private readonly LinkedList<long> _unfinished = [];
    private long _next;

    /// <summary>All share one token, so that no message of a key goes on when an earlier one is given up.</summary>
    public CancellationToken Abandoned => _abandon.Token;

    /// <summary>How many the handler still has.</summary>
    public int Running { get; private set; }

    /// <summary>Whether it is no longer this consumer's, so that its offset must not be stored.</summary>
    public bool IsReleased { get; private set; }

    public bool IsAbandoned => _abandon.IsCancellationRequested;

    public LinkedListNode<long> Add(long offset)
    {
        Running++;
        _next = offset + 1;
        return _unfinished.AddLast(offset);
    }

    /// <summary>Returns the offset before which all messages have finished, if this one has moved it.</summary>
    public TopicPartitionOffset? Finish(LinkedListNode<long> message)
    {
        var wasFirst = message == _unfinished.First;
        Running--;
        _unfinished.Remove(message);
        return wasFirst && !IsReleased ? new(partition, _unfinished.First?.Value ?? _next) : null;
    }

    /// <summary>The message stays unfinished, so the offset never passes it.</summary>
    public void GiveUp() => Running--;

    public void Abandon() => _abandon.Cancel();

    public void Dispose()
    {
        IsReleased = true;
        _abandon.Dispose();
    }
}
