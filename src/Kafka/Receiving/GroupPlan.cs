using System.Diagnostics;

namespace Phased;

/// <summary>
/// The instances of a service share the partitions as a group. The client commits the stored offsets at intervals and on
/// leaving.
/// </summary>
internal sealed class GroupPlan(string group, IReadOnlyList<string> topics) : IReadingPlan
{
    private static readonly TimeSpan CommitPause = TimeSpan.FromSeconds(30);

    /// <summary>For each partition, an offset that the group's own is known not to exceed.</summary>
    private readonly Dictionary<TopicPartition, long> _ceilings = [];
    private long? _commitFailedAt;

    public ConsumerConfig Settings => new() { GroupId = group };

    public void Begin(IConsumer<byte[]?, byte[]?> consumer)
    {
        _ceilings.Clear();
        consumer.Subscribe(topics);
    }

    public void Extend(IConsumer<byte[]?, byte[]?> consumer)
    {
    }

    /// <summary>
    /// By itself the client never commits an offset below the group's. After a partition has begun anew, the old offset would stay,
    /// and a restart would skip the records before it.
    /// </summary>
    public void Advance(IConsumer<byte[]?, byte[]?> consumer, TopicPartitionOffset next)
    {
        consumer.StoreOffset(next);
        var goesForward = _ceilings.TryGetValue(next.TopicPartition, out var ceiling) && next.Offset >= ceiling;
        if (goesForward || TryCommit(consumer, next))
        {
            _ceilings[next.TopicPartition] = next.Offset;
        }
        else
        {
            _ceilings.Remove(next.TopicPartition);
        }
    }

    /// <summary>It blocks while the coordinator is away, so it is not tried again at once.</summary>
    private bool TryCommit(IConsumer<byte[]?, byte[]?> consumer, TopicPartitionOffset next)
    {
        if (_commitFailedAt is { } failed && Stopwatch.GetElapsedTime(failed) < CommitPause)
        {
            return false;
        }

        try
        {
            consumer.Commit([next]);
            return true;
        }
        catch (KafkaException refusal) when (!refusal.Error.IsFatal)
        {
            // The offset is stored too, and the client logs it if its own commit fails.
            _commitFailedAt = Stopwatch.GetTimestamp();
            return false;
        }
    }
}
