namespace Phased.Outbox;

/// <summary>
/// A new row that shows whether its transaction has committed. One that is there proves a commit. One that is absent may have been
/// delivered and deleted, or the server may be a replica that never got it. So it proves a rollback only if no other instance could
/// have taken it, and the server is the one from before.
/// </summary>
/// <param name="database">Its outbox.</param>
/// <param name="row">The row.</param>
/// <param name="reservedUntil">The <see cref="Moment"/> until which no worker can take it.</param>
/// <param name="server">The identity of the server before the commit, if that is known.</param>
internal sealed class RowWitness(OutboxDatabase database, StoredRow row, double reservedUntil, string? server) : ICommitWitness
{
    /// <summary>
    /// Set if the row travels in one command with the commit. That may reach the server after the fence, so the fence leaves a
    /// record with this id, on which the command fails.
    /// </summary>
    public Guid? FenceId { get; set; }

    /// <summary>Whether its absence would prove a rollback now.</summary>
    public bool ProvesRollback => CanAnswerWithin(TimeSpan.Zero);

    public bool CanAnswerWithin(TimeSpan timeout) => server is not null && Moment.In(timeout) < reservedUntil;

    public async ValueTask<TransactionOutcome> AskAsync(CancellationToken cancellationToken)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        var found = await database.RunAsync(store => store.FenceAsync(row, FenceId, execution), execution).ConfigureAwait(false);
        if (found.HasRow)
        {
            return TransactionOutcome.Committed;
        }

        return ProvesRollback && found.ServerIdentity == server ? TransactionOutcome.RolledBack : TransactionOutcome.InDoubt;
    }
}
