namespace Phased;

/// <summary>
/// Marks the member that says what an event is about, such as an order's id. An operator finds the event's deliveries by its value.
/// Without it, or while it is null, the subject is the <see cref="IOrderedEvent.OrderKey"/> or the <see cref="ICancellableEvent.ScheduleKey"/>.
/// </summary>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Field)]
public sealed class EventSubjectAttribute : Attribute;
