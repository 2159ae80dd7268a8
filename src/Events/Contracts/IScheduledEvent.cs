namespace Phased;

/// <summary>An event that durable observers get no earlier than a given time. Other observers do not wait.</summary>
public interface IScheduledEvent
{
    /// <summary>When the event is due, by the database's clock.</summary>
    DateTimeOffset DueAt { get; }
}
