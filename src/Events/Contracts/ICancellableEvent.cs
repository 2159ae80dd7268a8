namespace Phased;

/// <summary>
/// A scheduled event that can be taken back. Firing one replaces the one of its type and key that is waiting, and
/// <c>CancelAsync</c> on its <see cref="IEvent{T}"/> removes that.
/// </summary>
public interface ICancellableEvent : IScheduledEvent
{
    /// <summary>Tells it from the other events of its type, as an order's id does. It must not be null.</summary>
    string ScheduleKey { get; }
}
