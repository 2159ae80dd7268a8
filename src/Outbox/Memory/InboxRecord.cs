namespace Phased.Outbox;

/// <summary>A record of an inbox in memory.</summary>
/// <param name="ExpiresAt">When it may be deleted.</param>
/// <param name="Stored">Ends with the transaction that wrote it, and says whether that committed.</param>
internal sealed record InboxRecord(DateTimeOffset ExpiresAt, Task<bool> Stored)
{
    public bool IsStored => Stored is { IsCompleted: true, Result: true };

    /// <summary>The same task for all records of a transaction.</summary>
    public static Task<bool> CommitOf(EventTransaction? transaction) =>
        transaction?.GetOrEnlist(static (_, _) => new CommitWatcher(), state: 0).Committed.Task ?? Task.FromResult(true);

    private sealed class CommitWatcher : ITransactionParticipant
    {
        public TaskCompletionSource<bool> Committed { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public void OnCompleted(TransactionOutcome outcome) => Committed.SetResult(outcome == TransactionOutcome.Committed);
    }
}
