namespace Phased;

/// <summary>An event that one durable observer could not handle. It stays until it is retried or discarded.</summary>
public sealed record DeadLetter
{
    /// <summary>Identifies the row. Each observer of an event has its own, so this is not <see cref="EventMetadata.Id"/>.</summary>
    public required Guid Id { get; init; }

    /// <summary>The stored name of the observer.</summary>
    public required string Observer { get; init; }

    /// <summary>The stored name of the event's type.</summary>
    public required string EventName { get; init; }

    /// <summary>The event as it is stored: JSON, unless the row is damaged.</summary>
    public required string Payload { get; init; }

    /// <summary>How often its delivery was tried.</summary>
    public required int Attempts { get; init; }

    /// <summary>Why the last attempt failed.</summary>
    public required string Error { get; init; }

    /// <summary>When it became a dead letter, by the database's clock.</summary>
    public DateTimeOffset FailedAt { get; init; }
}
