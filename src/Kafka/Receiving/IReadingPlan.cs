namespace Phased;

/// <summary>Which partitions a consumer reads, and where its progress is kept.</summary>
internal interface IReadingPlan
{
    /// <summary>The consumer's own settings.</summary>
    ConsumerConfig Settings { get; }

    /// <summary>Gives a new consumer its partitions.</summary>
    void Begin(IConsumer<byte[]?, byte[]?> consumer);

    /// <summary>Gives the consumer the partitions that have been found since.</summary>
    void Extend(IConsumer<byte[]?, byte[]?> consumer);

    /// <summary>Notes that every message before an offset has ended.</summary>
    void Advance(IConsumer<byte[]?, byte[]?> consumer, TopicPartitionOffset next);
}
