namespace Phased;

/// <summary>The events of one call of an observer that has a <see cref="ObservesAsyncAttribute.BatchSize"/>.</summary>
internal sealed class EventBatch(IReadOnlyList<ObserverDelivery> deliveries)
{
    public IReadOnlyList<ObserverDelivery> Deliveries => deliveries;

    /// <summary>The events, as the observer's parameter takes them.</summary>
    public object Events => field ??= MakeList();

    public EventMetadata[] Describe(int attempt) => [.. deliveries.Select(delivery => delivery.Describe(attempt))];

    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "Only a durable observer has batches, and the outbox needs dynamic code.")]
    [UnconditionalSuppressMessage("Trimming", "IL2072", Justification = "The outbox does not work trimmed either.")]
    private object MakeList()
    {
        var definition = deliveries[0].Observer.Definition;
        var events = Array.CreateInstance(definition.ObservedType, deliveries.Count);
        foreach (var (index, delivery) in deliveries.Index())
        {
            events.SetValue(delivery.Occurrence.Payload, index);
        }

        // Of the lists that the generator allows, an array is all but List<T>.
        return definition.EventType.IsInstanceOfType(events) ? events : Activator.CreateInstance(definition.EventType, [(object)events])!;
    }
}
