namespace Phased;

/// <summary>A durable event between its fire and its transaction's end.</summary>
/// <param name="database">The outbox that gets its rows.</param>
/// <param name="writer">Writes them.</param>
internal sealed class StagedEvent(OutboxDatabase database, OutboxWriter writer) : IStagedEvent
{
    public OutboxDatabase Database { get; set; } = database;

    /// <summary>Null for an entity's event until its save has generated the keys.</summary>
    public StoredEvent? Stored { get; set; }

    /// <summary>The latest write of its rows. One that was made in a failed attempt of a save counts for nothing.</summary>
    public RowBatch? Batch { get; set; }

    public static StagedEvent Of(PendingEvent pending) => (StagedEvent)pending.Staged!;

    public static StoredEvent Capture(PendingEvent pending)
    {
        var staged = Of(pending);
        return staged.Stored ??= staged.Database.Format.Write(pending.Occurrence);
    }

    public void OnJoining(EventTransaction transaction) =>
        transaction.GetOrEnlist(static (joined, writer) => new OutboxParticipant(joined, writer), writer);
}
