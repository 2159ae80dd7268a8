using Confluent.Kafka.Admin;

namespace Phased;

/// <summary>Asks where partitions begin and end.</summary>
internal static class Offsets
{
    /// <summary>The end is where the oldest open transaction begins. An offset that does not exist is negative.</summary>
    public static async Task<Dictionary<TopicPartition, long>> FindOffsetsAsync(
        this Cluster cluster, IEnumerable<TopicPartition> partitions, OffsetSpec which, CancellationToken token)
    {
        var wanted = partitions
            .Select(partition => new TopicPartitionOffsetSpec { TopicPartition = partition, OffsetSpec = which })
            .ToList();
        var options = new ListOffsetsOptions { RequestTimeout = Cluster.Patience, IsolationLevel = IsolationLevel.ReadCommitted };
        var found = await cluster.AskAsync(admin => admin.ListOffsetsAsync(wanted, options), token).ConfigureAwait(false);
        return found.ResultInfos.Select(info => info.TopicPartitionOffsetError)
            .ToDictionary(one => one.TopicPartition, one => one.Offset.Value);
    }
}
