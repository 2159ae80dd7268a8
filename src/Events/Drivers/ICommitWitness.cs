namespace Phased.Extensibility;

/// <summary>Something that a transaction has left in its database, and that shows whether it committed if the reply is lost.</summary>
[Experimental(Seams.DiagnosticId)]
public interface ICommitWitness
{
    /// <summary>Whether it can prove a rollback as well as a commit, if it is asked within so long.</summary>
    bool CanAnswerWithin(TimeSpan timeout);

    /// <summary>Asks the database on a new connection. If it throws, it is asked again.</summary>
    /// <returns><c>Pending</c> while the transaction is still running, and <c>InDoubt</c> if this witness will never know.</returns>
    ValueTask<TransactionOutcome> AskAsync(CancellationToken cancellationToken);
}
