namespace Phased.Outbox;

/// <summary>A durable event, or the cancellation of one, between its fire and its transaction's end.</summary>
/// <param name="pending">The event.</param>
/// <param name="database">The outbox that gets its rows.</param>
/// <param name="format">How they are written.</param>
/// <param name="writer">For the transaction that it joins.</param>
internal sealed class StagedEvent(PendingEvent pending, OutboxDatabase database, RowFormat format, OutboxWriter writer) : IStagedEvent
{
    public PendingEvent Pending => pending;

    public OutboxDatabase Database { get; set; } = database;

    /// <summary>In a <c>TransactionScope</c>, what the application connects through.</summary>
    public IOutboxSource? Source { get; init; }

    /// <summary>Null for an entity's event until its save has generated the keys.</summary>
    public StoredEvent? Stored { get; private set; }

    /// <summary>Whether it is an entity's event, whose payload is taken as its save leaves the entity.</summary>
    public bool IsCapturedBySave { get; set; }

    /// <summary>The transaction that has its rows. One that was a failed attempt of a save counts for nothing in the next.</summary>
    public EventTransaction? WrittenIn { get; set; }

    public bool IsCancellation => pending.Occurrence.Payload is ScheduleCancellation;

    /// <summary>Whether it removes rows, which only the last statements of its transaction may do.</summary>
    public bool TouchesSchedule => pending.Occurrence.Payload is ScheduleCancellation or ICancellableEvent;

    /// <summary>The schedule keys of the rows that it replaces or cancels.</summary>
    public long[] RemovedKeys => pending.Occurrence.Payload switch
    {
        ScheduleCancellation cancellation => writer.Schedules.RemovedBy(cancellation),
        ICancellableEvent => writer.Schedules.ReplacedBy(pending.Plan.EventType, Capture().ScheduleText!),
        _ => [],
    };

    /// <summary>Takes the payload as it is now, unless that has been done.</summary>
    public StoredEvent Capture() => Stored ??= Database.HasJournal
        ? format.Write(pending.Occurrence) with { SubjectKey = SubjectKeys.Of(Subjects.Of(pending.Occurrence.Payload)) }
        : format.Write(pending.Occurrence);

    public void OnJoining(EventTransaction transaction)
    {
        // After a save that failed, the entity may be changed before the next.
        if (IsCapturedBySave)
        {
            Stored = null;
        }

        transaction.GetOrEnlist(static (joined, writer) => new OutboxParticipant(joined, writer), writer);
    }
}
