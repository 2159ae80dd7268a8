namespace Phased;

/// <summary>A message from a queue.</summary>
internal sealed class Incoming(AmqpDelivery delivery, TransportMessage content, DeadLetterQueue deadLetters, Action? onWaiting = null)
    : ReceivedMessage(content)
{
    public ulong Tag => delivery.Tag;

    /// <summary>Whether it is a dead letter that the broker would take no copy of, so that it must not be acknowledged.</summary>
    public bool HasNoCopy { get; private set; }

    protected override async Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken) =>
        HasNoCopy = !await deadLetters.AddAsync(delivery.Properties, Content, cause, cancellationToken).ConfigureAwait(false);

    protected override void OnWaiting() => onWaiting?.Invoke();
}
