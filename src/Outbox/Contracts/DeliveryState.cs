namespace Phased.Outbox;

/// <summary>How far a <see cref="Delivery"/> has come. Only the journal keeps the last three.</summary>
public enum DeliveryState
{
    /// <summary>It waits only for a worker.</summary>
    Due,

    /// <summary>Its observer is being called, or another instance has taken it in order to do that.</summary>
    Running,

    /// <summary>An attempt has failed, and it waits for the time of the next.</summary>
    Retrying,

    /// <summary>It waits for the time of its <see cref="IScheduledEvent"/>.</summary>
    Scheduled,

    /// <summary>It waits for an earlier event with the same <see cref="IOrderedEvent.OrderKey"/>.</summary>
    Blocked,

    /// <summary>It has failed for good, and stays until it is retried or discarded.</summary>
    Dead,

    /// <summary>Its observer has handled it.</summary>
    Delivered,

    /// <summary>An operator has removed it.</summary>
    Discarded,

    /// <summary>It was cancelled, or replaced by a later event with the same <see cref="ICancellableEvent.ScheduleKey"/>.</summary>
    Cancelled,
}
