using System.Diagnostics;

namespace Phased;

/// <summary>
/// Shows what keeps one consumer from reading, until there is a sign that it has passed. The client keeps trying by itself, but
/// says only when something fails. It belongs to the consumer's thread.
/// </summary>
/// <param name="group">The consumer's group.</param>
/// <param name="link">Shows the faults.</param>
internal sealed class ConsumerHealth(string group, BrokerLink link) : IDisposable
{
    private const string Connection = nameof(Connection);
    private const string Membership = nameof(Membership);

    private static readonly TimeSpan LongestDoubt = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan LongestProbe = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan BetweenRefetches = TimeSpan.FromSeconds(2);

    // A coordinator answers nothing else during a join, which can wait out a dead member's session, often of 45 seconds.
    private static readonly TimeSpan LongestJoin = TimeSpan.FromSeconds(60);

    private readonly Notices<string> _ofConsumer = new(link);
    private readonly Notices<TopicPartition> _ofPartitions = new(link);

    // One that waits for a token which never comes has no error at all.
    private long? _doubtedSince = Stopwatch.GetTimestamp();
    private Error? _lastError;
    private long _lastRefetch;

    /// <summary>After this, the consumer is of no more use.</summary>
    public KafkaException? Fatal { get; private set; }

    public void OnClientError(Error error)
    {
        Fatal ??= error.IsFatal ? new KafkaException(error) : null;
        _doubtedSince ??= Stopwatch.GetTimestamp();
        _lastError = error.Code == ErrorCode.Local_AllBrokersDown ? _lastError ?? error : error;
    }

    /// <summary>
    /// The error of a whole topic comes as that of a partition which is not assigned. The <see cref="TopicWatch"/> shows it.
    /// </summary>
    public void OnPollError(TopicPartition partition, Error error, IEnumerable<TopicPartition> assigned)
    {
        if (string.IsNullOrEmpty(partition.Topic))
        {
            _ofConsumer.Show(Membership, $"The group {group} cannot be used ({error.Reason}).");
        }
        else if (assigned.Contains(partition))
        {
            _lastRefetch = Stopwatch.GetTimestamp();
            _ofPartitions.Show(partition, $"The topic {partition.Topic} cannot be read ({error.Reason}).");
        }
    }

    public void OnAssigned()
    {
        _ofConsumer.Clear(Membership);
        OnAnswer();
    }

    public void OnRead(TopicPartition partition)
    {
        _ofPartitions.Clear(partition);
        OnAssigned();
    }

    public void OnRevoked(TopicPartition partition) => _ofPartitions.Clear(partition);

    /// <summary>
    /// The partitions to fetch afresh now. One that can be read again then reports its end, even if it has no new record.
    /// </summary>
    public IReadOnlyList<TopicPartition> TakeDueForRefetch()
    {
        if (_ofPartitions.IsEmpty || Stopwatch.GetElapsedTime(_lastRefetch) < BetweenRefetches)
        {
            return [];
        }

        _lastRefetch = Stopwatch.GetTimestamp();
        return [.. _ofPartitions.Subjects];
    }

    /// <summary>
    /// A quiet topic gives no sign, so a consumer that has been in doubt for a while asks its group's coordinator something.
    /// </summary>
    public void ProbeIfInDoubt(IConsumer<byte[]?, byte[]?> consumer, string topic)
    {
        if (_doubtedSince is not { } since || Stopwatch.GetElapsedTime(since) < (_lastError is null ? LongestJoin : LongestDoubt))
        {
            return;
        }

        try
        {
            consumer.Committed([new TopicPartition(topic, 0)], LongestProbe);
            OnAnswer();
        }
        catch (TopicPartitionOffsetException)
        {
            OnAnswer();
        }
        catch (KafkaException silence)
        {
            _ofConsumer.Show(
                Connection, $"The consumer of the group {group} gets no answer ({(_lastError ?? silence.Error).WithoutTimings()}).");
            _doubtedSince = Stopwatch.GetTimestamp();
        }
    }

    public void Dispose()
    {
        _ofConsumer.Dispose();
        _ofPartitions.Dispose();
    }

    private void OnAnswer()
    {
        (_doubtedSince, _lastError) = (null, null);
        _ofConsumer.Clear(Connection);
    }
}
