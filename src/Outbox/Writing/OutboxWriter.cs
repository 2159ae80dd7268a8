namespace Phased.Outbox;

/// <summary>Where a durable fire enters the outbox. It stages the event, and later makes its rows for the <see cref="OutboxParticipant"/>.</summary>
internal sealed class OutboxWriter(
    IEnumerable<IOutboxSource> sources,
    OutboxChooser chooser,
    RowWriter rows,
    OutboxWorkers workers,
    RowFormats formats,
    EventNames events,
    ObserverNames observers) : IDurableSink
{
    public ScheduleKeys Schedules { get; } = new(events);

    public IStagedEvent? Stage(PendingEvent pending, IEventTarget target)
    {
        var needsOutbox = Array.Exists(pending.Plan.Durable, static observer => !observer.IsOptionallyDurable);
        if (!needsOutbox && !chooser.MayHaveOutbox(pending.Origin.LiveScope))
        {
            return null;
        }

        var isCancellation = pending.Occurrence.Payload is ScheduleCancellation;
        if (!isCancellation)
        {
            events.ForWriting(pending.Plan.EventType);
        }

        var database = chooser.Choose(pending, target);
        var staged = new StagedEvent(pending, database, formats.For(database.Options), this)
        {
            Source = target is AmbientTransaction scope ? chooser.SourceInScope(database, scope, pending.Origin) : null,
        };
        staged.IsCapturedBySave = !isCancellation && pending.IsEntityEvent && TryCaptureAfterSave(staged);
        if (!isCancellation && !staged.IsCapturedBySave)
        {
            staged.Capture();
        }

        return staged;
    }

    public Task WaitUntilIdleAsync(CancellationToken cancellationToken) => workers.WaitUntilIdleAsync(cancellationToken);

    /// <summary>Makes the rows of some events: a batch for each outbox.</summary>
    public List<RowBatch> MakeRows(List<StagedEvent> staged, EventTransaction transaction)
    {
        var isOneOutbox = true;
        foreach (var one in staged)
        {
            // The connection string may have changed since the fire.
            if (transaction is LocalTransaction local)
            {
                one.Database = chooser.Reach(local.Connection, one.Database.Layout, one.Pending);
            }

            isOneOutbox &= one.Database == staged[0].Database;
        }

        RowBatch BatchOf(List<StagedEvent> same) => new(same, observers, workers);
        return isOneOutbox ? [BatchOf(staged)] : [.. staged.GroupBy(one => one.Database).Select(same => BatchOf([.. same]))];
    }

    public ValueTask WriteAsync(RowBatch batch, EventTransaction transaction, Execution execution) => rows.WriteAsync(batch, transaction, execution);

    private bool TryCaptureAfterSave(StagedEvent staged) =>
        sources.Any(source => source.TryCaptureAfterSave(staged.Pending, () => staged.Capture()));
}
