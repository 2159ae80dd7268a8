using System.ComponentModel.DataAnnotations.Schema;

namespace Phased.Outbox.Tests.Crash;

public enum FactKind
{
    Unordered,
    Ordered,

    /// <summary>A scheduled event, which replaces the one that waits under its key.</summary>
    Reminder,

    /// <summary>No event: it takes back the reminder that waits under its key.</summary>
    Cancellation,
}

/// <summary>Business data: it exists exactly if the transaction that fired its event committed.</summary>
/// <param name="Id">Unique in a run.</param>
/// <param name="Node">The node that wrote it.</param>
/// <param name="Kind">Its kind of event.</param>
/// <param name="Subject">The order key or the schedule key, or empty.</param>
/// <param name="Step">Rises with each fire on that key. Reminders that race share one.</param>
/// <param name="DueAt">For a reminder, in ticks.</param>
[Table("facts")]
public sealed record Fact(
    [property: Column("id"), DatabaseGenerated(DatabaseGeneratedOption.None)] long Id,
    [property: Column("node")] int Node,
    [property: Column("kind")] FactKind Kind,
    [property: Column("subject")] string Subject,
    [property: Column("step")] int Step,
    [property: Column("due_at")] long DueAt);

/// <summary>What a transactional observer writes for one event.</summary>
/// <param name="Id">Rises within a call.</param>
/// <param name="CallId">The same for the events of one batch.</param>
/// <param name="Node">The node of the call.</param>
/// <param name="Observer">Its observer.</param>
/// <param name="MadeAt">Its time, in ticks.</param>
/// <param name="Fact">The id of the event's fact.</param>
[Table("effects")]
public sealed record Effect(
    [property: Column("id"), DatabaseGenerated(DatabaseGeneratedOption.None)] long Id,
    [property: Column("call_id")] long CallId,
    [property: Column("node")] int Node,
    [property: Column("observer")] string Observer,
    [property: Column("made_at")] long MadeAt,
    [property: Column("fact")] long Fact);
