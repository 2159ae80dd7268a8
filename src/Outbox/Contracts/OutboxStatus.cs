namespace Phased;

/// <summary>What is in an outbox. There is one row for each event and durable observer.</summary>
public sealed record OutboxStatus
{
    /// <summary>The rows still to be delivered: due, running, scheduled, or waiting for a retry or for their key.</summary>
    public long Pending { get; init; }

    /// <summary>The dead letters.</summary>
    public long Dead { get; init; }

    /// <summary>When the oldest pending row first was, or will be, due, by the database's clock. Null if none is pending.</summary>
    public DateTimeOffset? OldestDueAt { get; init; }

    /// <summary>The outboxes that could not be read, each with the reason. The other members leave them out.</summary>
    public IReadOnlyList<string> Unreachable { get; init; } = [];
}
