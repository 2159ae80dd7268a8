namespace Phased.Extensibility;

/// <summary>
/// The outbox's part in one transaction: it writes the rows of the durable events before the commit, and hands them to the worker
/// after it. It enlists when the first such event joins.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed class OutboxParticipant : ITransactionParticipant
{
    private readonly EventTransaction _transaction;
    private readonly OutboxWriter _writer;
    private readonly List<RowBatch> _written = new(1);
    private RowBatch? _appended;
    private bool _wroteAtSeal;

    internal OutboxParticipant(EventTransaction transaction, OutboxWriter writer)
    {
        _transaction = transaction;
        _writer = writer;
    }

    /// <summary>
    /// Has a command of the transaction write the rows so far too, where that saves a round trip. Only for a transaction that
    /// will have no savepoint. Call <see cref="OnCommandSucceeded"/> afterwards.
    /// </summary>
    public void AppendTo(DbCommand command)
    {
        // An entity's event has no payload yet, and the events after it must not overtake it.
        var ready = FindUnwritten().TakeWhile(static staged => staged is { Stored: not null, TouchesSchedule: false }).ToList();
        if (ready is [{ Database.Layout.Dialect.SharesCommands: true }, ..] && _writer.MakeRows(ready, _transaction) is [var batch])
        {
            _appended = batch.Database.TryAppendTo(command, batch.Rows) ? batch : null;
        }
    }

    /// <summary>The command that was given to <see cref="AppendTo"/>, if any was, has run.</summary>
    public void OnCommandSucceeded()
    {
        if (_appended is { } batch)
        {
            _appended = null;
            NoteWritten(batch);
        }
    }

    async ValueTask<bool> ITransactionParticipant.SealAsync(Execution execution)
    {
        if (_wroteAtSeal && _transaction is LocalTransaction again)
        {
            await TakeBackAsync(again, execution).ConfigureAwait(false);
        }

        var unwritten = FindUnwritten();
        foreach (var batch in unwritten.Count == 0 ? [] : _writer.MakeRows(unwritten, _transaction))
        {
            // Noted first, because a write that gets no answer ends the transaction in doubt. Any other failure rolls it back.
            NoteWritten(batch);
            _wroteAtSeal = true;
            await _writer.WriteAsync(batch, _transaction, execution).ConfigureAwait(false);
        }

        return unwritten.Count > 0;
    }

    void ITransactionParticipant.OnCompleted(TransactionOutcome outcome)
    {
        if (outcome == TransactionOutcome.RolledBack)
        {
            return;
        }

        foreach (var batch in _written)
        {
            batch.HandOver(outcome);
        }
    }

    /// <summary>In the order in which their fires began.</summary>
    private List<StagedEvent> FindUnwritten()
    {
        var all = _transaction.Snapshot();
        var unwritten = new List<StagedEvent>(all.Length);
        foreach (var pending in all)
        {
            if (pending is { IsUndone: false, Staged: StagedEvent staged } && staged.WrittenIn != _transaction)
            {
                unwritten.Add(staged);
            }
        }

        return unwritten.Count < 2 ? unwritten : [.. unwritten.OrderBy(static staged => staged.Pending.FiredAt)];
    }

    private void NoteWritten(RowBatch batch)
    {
        _written.Add(batch);
        foreach (var staged in batch.Events)
        {
            staged.WrittenIn = _transaction;
        }
    }

    /// <summary>
    /// On SQLite a failed commit can be tried again, after a rollback to a savepoint that took rows with it or undid
    /// their events. So those of the first try are deleted, and all are written anew.
    /// </summary>
    private async ValueTask TakeBackAsync(LocalTransaction transaction, Execution execution)
    {
        foreach (var batch in _written)
        {
            var store = await batch.Database.JoinAsync(transaction, execution).ConfigureAwait(false);
            foreach (var ids in batch.Rows.Select(added => added.Row.Id).Chunk(IOutboxStore.BatchSize))
            {
                await store.TakeBackAsync(ids, execution).ConfigureAwait(false);
            }

            batch.Events.ForEach(static staged => staged.WrittenIn = null);
        }

        _written.Clear();
    }
}
