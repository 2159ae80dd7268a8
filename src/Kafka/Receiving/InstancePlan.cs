using System.Collections.Concurrent;
using Confluent.Kafka.Admin;

namespace Phased;

/// <summary>One instance reads all partitions from its start on. Its offsets are in memory, where they outlast a consumer.</summary>
/// <param name="cluster">The cluster.</param>
/// <param name="name">The client insists on a group's name, although it neither joins nor commits.</param>
internal sealed class InstancePlan(Cluster cluster, string name) : IReadingPlan
{
    // Records bear the time of their sender's clock, so the application's TimeProvider would not do.
    private readonly long _start = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
    private readonly HashSet<TopicPartition> _known = [];
    private readonly ConcurrentQueue<TopicPartitionOffset> _found = new();
    private readonly Dictionary<TopicPartition, TopicPartitionOffset> _next = [];

    public ConsumerConfig Settings => new() { GroupId = name, EnableAutoCommit = false };

    /// <summary>A partition begins at its end, or, if it is found late, at the first record since the start.</summary>
    public async Task OnFoundAsync(IEnumerable<TopicPartition> partitions, CancellationToken token)
    {
        var added = partitions.Except(_known).ToList();
        if (added.Count == 0)
        {
            return;
        }

        var ends = await cluster.FindOffsetsAsync(added, OffsetSpec.Latest(), token).ConfigureAwait(false);
        var since = await cluster.FindOffsetsAsync(added, OffsetSpec.ForTimestamp(_start), token).ConfigureAwait(false);
        foreach (var partition in added)
        {
            _known.Add(partition);
            _found.Enqueue(new(partition, since[partition] < 0 ? ends[partition] : Math.Min(since[partition], ends[partition])));
        }
    }

    public void Begin(IConsumer<byte[]?, byte[]?> consumer) => consumer.IncrementalAssign(_next.Values);

    public void Extend(IConsumer<byte[]?, byte[]?> consumer)
    {
        while (_found.TryDequeue(out var first))
        {
            _next[first.TopicPartition] = first;
            consumer.IncrementalAssign([first]);
        }
    }

    public void Advance(IConsumer<byte[]?, byte[]?> consumer, TopicPartitionOffset next) => _next[next.TopicPartition] = next;
}
