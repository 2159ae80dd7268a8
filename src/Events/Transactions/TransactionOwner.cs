namespace Phased.Extensibility;

/// <summary>
/// Held by the unit of work or the save that began a transaction and will end it. Until the owner calls
/// <see cref="NotifyAsync"/>, no event hears the outcome, so the owner can first tidy up or leave its retry loop.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public sealed class TransactionOwner
{
    private readonly EventTransaction _transaction;

    internal TransactionOwner(EventTransaction transaction) => _transaction = transaction;

    /// <summary>Whether the owner has done all that comes before the commit.</summary>
    internal bool HasPrepared { get; private set; }

    /// <summary>Runs the after-phases, or leaves them to the transaction if that has not ended yet. It never throws.</summary>
    public ValueTask NotifyAsync(Execution execution) => _transaction.DisownAsync(execution.WithoutCancellation());

    /// <summary>Runs <c>BeforeCompletion</c> ahead of a commit that would have to block on it.</summary>
    internal async ValueTask PrepareAsync(Execution execution)
    {
        if (_transaction.Outcome == TransactionOutcome.Pending)
        {
            await _transaction.PrepareAsync(execution).ConfigureAwait(false);
        }

        HasPrepared = true;
    }
}
