using System.Data.Common;

namespace Phased;

/// <summary>Stages durable events, writes their rows in their transaction, and hands them to the worker after the commit.</summary>
internal sealed class OutboxWriter(ContextRegistry registry, OutboxDirectory directory, OutboxWorkers workers) : ISaveCompanion
{
    private readonly OutboxChooser _chooser = new(registry, directory);

    public StagedEvent Stage(PendingEvent pending, IEventTarget target)
    {
        directory.Events.ForWriting(pending.Plan.EventType);
        var staged = new StagedEvent(_chooser.Choose(pending, target), this);
        if (pending.IsEntityEvent)
        {
            EntityPayloads.CaptureAfterSave(ContextSession.Named(pending.Origin.Resource!), pending);
        }
        else
        {
            staged.Stored = staged.Database.Format.Write(pending.Occurrence);
        }

        return staged;
    }

    /// <summary>Appends the insert to the save's own command, which saves a round trip.</summary>
    public async ValueTask<int> WriteAsync(ContextSession session, LocalTransaction transaction, Func<ValueTask<int>> write)
    {
        // An entity's event has no payload yet, and the events after it must not overtake it.
        var events = Unwritten(transaction.Snapshot(), transaction).TakeWhile(static pending => StagedEvent.Of(pending).Stored is not null).ToList();
        if (events.Count == 0 || !StagedEvent.Of(events[0]).Database.Layout.Dialect.SharesCommands || Batch(events, transaction, wasLast: false) is not [var batch]
            || !RowInserts.FitOneStatement(batch.Rows))
        {
            return await write().ConfigureAwait(false);
        }

        var isSent = false;
        session.NextCommand = command =>
        {
            Append(batch, command);
            isSent = true;
        };
        try
        {
            var written = await write().ConfigureAwait(false);
            if (isSent)
            {
                batch.MarkWritten();
            }

            return written;
        }
        finally
        {
            session.NextCommand = null;
        }
    }

    public void OnWrittenUnaccepted(ContextSession session) => EntityPayloads.CaptureNow(session);

    /// <summary>Writes the rows that no save has. Returns whether there were any.</summary>
    public async ValueTask<bool> WriteAsync(EventTransaction transaction, Execution execution)
    {
        var all = transaction.Snapshot();
        if (transaction is LocalTransaction again && Array.Exists(all, e => (e.Staged as StagedEvent)?.Batch is { WasLast: true } batch && batch.Transaction == transaction))
        {
            await RowTransports.TakeBackAsync(all, again, execution).ConfigureAwait(false);
        }

        var events = Unwritten(all, transaction);
        foreach (var batch in events.Count == 0 ? [] : Batch(events, transaction, wasLast: true))
        {
            await RowTransports.WriteAsync(batch, execution).ConfigureAwait(false);
            batch.MarkWritten();
        }

        return events.Count > 0;
    }

    public Task WaitUntilIdleAsync(CancellationToken cancellationToken) => workers.WaitUntilIdleAsync(cancellationToken);

    /// <summary>In the order in which their fires began.</summary>
    private static List<PendingEvent> Unwritten(PendingEvent[] all, EventTransaction transaction)
    {
        var events = new List<PendingEvent>(all.Length);
        foreach (var pending in all)
        {
            if (pending is { IsUndone: false, Staged: StagedEvent staged } && staged.Batch?.Transaction != transaction)
            {
                events.Add(pending);
            }
        }

        return events.Count < 2 ? events : [.. events.OrderBy(static pending => pending.FiredAt)];
    }

    private static void Append(RowBatch batch, DbCommand command)
    {
        var session = new SqlSession(batch.Database, command.Connection!, async: false, CancellationToken.None);
        Sql insert = $"{Sql.Raw(command.CommandText.AsSpan().TrimEnd().EndsWith(';') ? "" : ";")}{RowInserts.Insert(session, batch.Rows)}";
        insert.AppendTo(command, session.Layout.ParameterPrefix);
    }

    private List<RowBatch> Batch(List<PendingEvent> events, EventTransaction transaction, bool wasLast)
    {
        var (first, isOneOutbox) = (StagedEvent.Of(events[0]), true);
        foreach (var pending in events)
        {
            var staged = StagedEvent.Of(pending);
            if (transaction is LocalTransaction local)
            {
                staged.Database = _chooser.Reach(local.Connection, staged.Database.Layout, pending);
            }

            isOneOutbox &= staged.Database == first.Database;
        }

        RowBatch BatchOf(List<PendingEvent> same) => new(StagedEvent.Of(same[0]).Database, transaction, same, directory.Observers) { WasLast = wasLast };
        return isOneOutbox ? [BatchOf(events)] : [.. events.GroupBy(pending => StagedEvent.Of(pending).Database).Select(same => BatchOf([.. same]))];
    }
}
