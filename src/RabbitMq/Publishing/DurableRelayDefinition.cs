namespace Phased;

/// <summary>The observer that publishes from the outbox.</summary>
internal sealed class DurableRelayDefinition(IReadOnlySet<Type> types, RabbitMqPublisher publisher, PublishingRoute route)
    : RelayDefinition(types, publisher.PublishAsync), IOptionallyDurable
{
    public void OnStaged(Baggage staged) => route.NoteStored(staged);
}
