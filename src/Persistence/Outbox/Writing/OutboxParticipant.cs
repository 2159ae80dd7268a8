namespace Phased;

/// <summary>The outbox's part in one transaction: it writes the rows before the commit, and hands them to the worker after it.</summary>
internal sealed class OutboxParticipant(EventTransaction transaction, OutboxWriter writer) : ITransactionParticipant
{
    public ValueTask<bool> SealAsync(Execution execution) => writer.WriteAsync(transaction, execution);

    public void OnCompleted(TransactionOutcome outcome)
    {
        foreach (var pending in outcome == TransactionOutcome.RolledBack ? [] : transaction.Snapshot())
        {
            if (pending.Staged is StagedEvent { Batch: { } batch } && batch.Transaction == transaction)
            {
                batch.HandOver(isCertain: outcome == TransactionOutcome.Committed);
            }
        }
    }
}
