namespace Phased;

/// <summary>Keeps a transaction from committing while a <c>BeginAsync</c> that has joined it could still roll back.</summary>
internal sealed class UndecidedWork : ITransactionParticipant
{
    private int _count;

    public static UndecidedWork AddTo(EventTransaction transaction)
    {
        var undecided = transaction.GetOrEnlist(static (_, _) => new UndecidedWork(), 0);
        Interlocked.Increment(ref undecided._count);
        transaction.WatchCommit();
        return undecided;
    }

    public void OnDecided() => Interlocked.Decrement(ref _count);

    public void Check()
    {
        if (Volatile.Read(ref _count) > 0)
        {
            throw new InvalidOperationException(
                "The transaction was rolled back: a BeginAsync that had joined it was neither committed nor disposed. Commit the inner one first.");
        }
    }
}
