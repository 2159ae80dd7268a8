using System.Data.Common;

namespace Phased.Extensibility;

// How a transaction learns its outcome when the reply to its commit is lost.
public abstract partial class EventTransaction
{
    private ICommitWitness? _databaseWitness;

    /// <summary>Whether a lost reply would be checked, and nothing that the transaction has so far would surely answer.</summary>
    private protected bool NeedsWitness => ChecksCommits && !HasSureWitness;

    /// <summary>Whether a lost reply would be checked, and a rollback could be proved as well as a commit.</summary>
    private protected bool HasSureWitness => ChecksCommits
        && (_databaseWitness is not null || _participants.Any(each => each.Witness?.CanAnswerWithin(_options.CommitCheckTimeout) == true));

    /// <summary>Whether a lost reply would be checked, and at least a commit could be proved.</summary>
    private protected bool CanCheckCommit => ChecksCommits && Witnesses.Any();

    private bool ChecksCommits => _options.CommitCheckTimeout > TimeSpan.Zero;

    private IEnumerable<ICommitWitness> Witnesses =>
        _participants.Select(static participant => participant.Witness).Prepend(_databaseWitness).OfType<ICommitWitness>();

    /// <summary>Keeps what the database can later tell the outcome by, if it has such a thing. It throws if it has aborted the transaction.</summary>
    private protected async ValueTask FindWitnessAsync(DbConnection connection, DbTransaction? transaction, Execution execution) =>
        _databaseWitness = await DatabaseBehavior.Of(connection).FindWitnessAsync(connection, transaction, execution).ConfigureAwait(false);

    /// <summary>Throws if the database would answer a commit by rolling back. The same round trip finds a witness if the events need one.</summary>
    private protected ValueTask ThrowIfAbortedAsync(DbConnection connection, DbTransaction? transaction, Execution execution) =>
        HasEvents && NeedsWitness
            ? FindWitnessAsync(connection, transaction, execution)
            : DatabaseBehavior.Of(connection).ThrowIfAbortedAsync(connection, transaction, execution);

    private protected void ForgetWitness() => _databaseWitness = null;

    /// <summary>Asks the database how the commit has ended. It never throws.</summary>
    private protected async ValueTask<TransactionOutcome> CheckLostCommitAsync(Exception? failure, Execution execution)
    {
        var outcome = await new CommitCheck([.. Witnesses], _options.CommitCheckTimeout, Log).RunAsync(execution).ConfigureAwait(false);
        if (outcome != TransactionOutcome.InDoubt)
        {
            Log.CommitChecked(PendingEvent.NamesOf(Snapshot()), outcome, failure);
        }

        return outcome;
    }
}
