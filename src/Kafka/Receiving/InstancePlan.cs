using System.Collections.Concurrent;
using Confluent.Kafka.Admin;

namespace Phased;

/// <summary>One instance reads all partitions from its start on. Its offsets are in memory, where they outlast a consumer.</summary>
/// <param name="cluster">The cluster.</param>
/// <param name="name">The client insists on a group's name, although it neither joins nor commits.</param>
internal sealed class InstancePlan(Cluster cluster, string name) : IReadingPlan
{
    private readonly HashSet<TopicPartition> _known = [];
    private readonly ConcurrentQueue<TopicPartitionOffset> _found = new();
    private readonly Dictionary<TopicPartition, TopicPartitionOffset> _next = [];

    public ConsumerConfig Settings => new() { GroupId = name, EnableAutoCommit = false };

    /// <summary>Records bear the time of a real clock, so the application's <see cref="TimeProvider"/> would not do.</summary>
    public DateTimeOffset Start { get; } = DateTimeOffset.UtcNow;

    /// <summary>Adds the partitions that are new to it. It is called beside the consumer's thread.</summary>
    /// <param name="partitions">Those that a topic has at present.</param>
    /// <param name="since">The time of the first record to read, or null to begin at the end.</param>
    /// <param name="token">Ends the wait.</param>
    public async Task AddAsync(IEnumerable<TopicPartition> partitions, DateTimeOffset? since, CancellationToken token)
    {
        var added = partitions.Except(_known).ToList();
        if (added.Count == 0)
        {
            return;
        }

        var ends = await cluster.FindOffsetsAsync(added, OffsetSpec.Latest(), token).ConfigureAwait(false);
        var firsts = since is { } time
            ? await cluster.FindOffsetsAsync(added, OffsetSpec.ForTimestamp(time.ToUnixTimeMilliseconds()), token).ConfigureAwait(false)
            : ends;
        foreach (var partition in added)
        {
            _known.Add(partition);
            _found.Enqueue(new(partition, firsts[partition] < 0 ? ends[partition] : Math.Min(firsts[partition], ends[partition])));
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
