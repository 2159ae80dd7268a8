using System.Collections.ObjectModel;

namespace Phased.Outbox;

/// <summary>One event on its way to one durable observer.</summary>
public sealed record Delivery
{
    /// <summary>Identifies it. Deliveries are listed in the order of their ids.</summary>
    public Guid Id { get; init; }

    /// <summary>The <see cref="EventMetadata.Id"/>, which all deliveries of the event share.</summary>
    public Guid EventId { get; init; }

    /// <summary>
    /// The id of the event whose observer fired this one, also in another service. If that event was not stored and has a cause itself,
    /// it is that cause. Null if no observer fired this one, or one that had a batch of several events.
    /// </summary>
    public Guid? CausedBy { get; init; }

    /// <summary>How far it has come.</summary>
    public DeliveryState State { get; init; }

    /// <summary>The stored name of the observer.</summary>
    public string Observer { get; init; } = "";

    /// <summary>The stored name of the event's type.</summary>
    public string EventName { get; init; } = "";

    /// <summary>What the event is about. See <see cref="EventSubjectAttribute"/>.</summary>
    public string? Subject { get; init; }

    /// <summary>The event as it is stored: JSON, unless the row is damaged.</summary>
    public string Payload { get; init; } = "";

    /// <summary>How many attempts have ended, the successful one included. Retrying a dead letter starts the count again.</summary>
    public int Attempts { get; init; }

    /// <summary>Why the latest attempt that failed did so. Null if none has.</summary>
    public string? Error { get; init; }

    /// <summary>When the event was fired, received or replayed, by the clock of the instance that did that.</summary>
    public DateTimeOffset FiredAt { get; init; }

    /// <summary>When it is next tried, or since when it has been due. Null if it is running, blocked, dead or finished.</summary>
    public DateTimeOffset? DueAt { get; init; }

    /// <summary>
    /// When the <see cref="Error"/> happened, by the database's clock. A later call that outlasts a lease overwrites this.
    /// </summary>
    public DateTimeOffset? FailedAt { get; init; }

    /// <summary>When it was delivered, discarded or cancelled, by the database's clock. Null until the journal has it.</summary>
    public DateTimeOffset? FinishedAt { get; init; }

    /// <summary>What the <see cref="IContextCarrier"/>s captured at the fire, such as the tenant.</summary>
    public IReadOnlyDictionary<string, string> Carried { get; init; } = ReadOnlyDictionary<string, string>.Empty;
}
