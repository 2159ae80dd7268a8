using System.Data;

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
    private bool _wroteAtSeal;

    internal OutboxParticipant(EventTransaction transaction, OutboxWriter writer)
    {
        _transaction = transaction;
        _writer = writer;
    }

    bool ITransactionParticipant.IsReadyToCommit => !_wroteAtSeal && FindUnwritten().Count == 0;

    /// <summary>A fire that joined nothing commits each batch by itself, so only the latest can speak for the commit in question.</summary>
    ICommitWitness? ITransactionParticipant.Witness => _transaction is StandaloneTransaction
        ? _written.LastOrDefault()?.Witness
        : _written.Select(static batch => batch.Witness).OfType<RowWitness>().MaxBy(static witness => witness.ProvesRollback);

    /// <summary>
    /// Has a command of the transaction write the rows so far too, where that saves a round trip. Only for a transaction that
    /// will have no savepoint, and that rolls back if the command fails.
    /// </summary>
    public void AppendTo(DbCommand command) => TryAppendRows(command);

    /// <summary>
    /// Has a command write the rows so far, and commit if <see cref="LocalTransaction.TryCommitWithCommand"/> allows that. Only for
    /// the transaction's last command, and only if it consists of inserts whose results nobody needs.
    /// </summary>
    /// <param name="command">The command.</param>
    /// <param name="tables">The names of the tables that it inserts into.</param>
    public void AppendWithCommitTo(DbCommand command, IEnumerable<string> tables)
    {
        // At a stricter level, the command would not see a fence that was made while it ran.
        if (TryAppendRows(command) is { Witness: { } witness } batch
            && batch.MayCommitUnseen(command.Connection!, tables)
            && _transaction is LocalTransaction { DbTransaction.IsolationLevel: IsolationLevel.ReadCommitted } local
            && local.TryCommitWithCommand())
        {
            witness.FenceId = EventEnvelope.NewId();
            batch.Database.AppendCommitTo(command, witness.FenceId.Value);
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
            // Noted first, because a fire's own write commits, and its rows may then be the witness.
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

    private RowBatch? TryAppendRows(DbCommand command)
    {
        // An entity's event may have no payload yet, and the events after it must not overtake it.
        var ready = FindUnwritten().TakeWhile(static staged => staged is { Stored: not null, TouchesSchedule: false }).ToList();
        if (ready is not [{ Database.Layout.Dialect.SharesCommands: true }, ..]
            || _writer.MakeRows(ready, _transaction) is not [var batch]
            || !batch.Database.TryAppendTo(command, batch.Rows))
        {
            return null;
        }

        NoteWritten(batch);
        return batch;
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
