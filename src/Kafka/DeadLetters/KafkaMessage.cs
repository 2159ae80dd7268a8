namespace Phased;

/// <summary>A record that has been read, from a subscribed topic or from the dead letters.</summary>
internal sealed class KafkaMessage(ConsumeResult<byte[]?, byte[]?> record, TransportMessage content, DeadLetterTopic deadLetters)
    : ReceivedMessage(content)
{
    private DeadLetterWriter? _copy;

    public TopicPartitionOffset Place { get; } = record.TopicPartitionOffset;

    /// <summary>See <see cref="ReceivedMessage.OnWaiting"/>.</summary>
    public Action? WhenWaiting { get; init; }

    protected override Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken) =>
        (_copy ??= deadLetters.WriterOf(record.Message, Content)).TryAsync(cause, cancellationToken);

    protected override void OnWaiting() => WhenWaiting?.Invoke();
}
