namespace Phased;

/// <summary>A message from a queue.</summary>
internal sealed class Incoming : ReceivedMessage
{
    private readonly AmqpDelivery _delivery;
    private readonly DeadLetterQueue _deadLetters;
    private readonly Action? _onWaiting;

    public Incoming(AmqpDelivery delivery, DeadLetterQueue deadLetters, Action? onWaiting = null)
        : base(delivery.ToMessage()) => (_delivery, _deadLetters, _onWaiting) = (delivery, deadLetters, onWaiting);

    public ulong Tag => _delivery.Tag;

    protected override Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken) =>
        _deadLetters.AddAsync(_delivery.Properties, Content, cause, cancellationToken);

    protected override void OnWaiting() => _onWaiting?.Invoke();
}
