namespace Phased.Outbox.Node;

/// <summary>Rising numbers that no other node uses. In decimal, each begins with the node's own.</summary>
public sealed class Ids(NodeSettings settings)
{
    private long _last = settings.Number * 100_000_000L;

    public long Next() => Interlocked.Increment(ref _last);
}
