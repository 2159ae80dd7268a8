using System.Data.Common;

namespace Phased.Extensibility;

/// <summary>The transaction of a fire that found none to join. It succeeds unless an observer throws.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class StandaloneTransaction : EventTransaction
{
    internal StandaloneTransaction(EventOptions options, PhasedLog log)
        : base(options, log)
    {
    }

    /// <summary>A participant has written in a database transaction of its own, whose commit comes next and is this transaction's.</summary>
    public ValueTask BeforeWriteCommitsAsync(DbConnection connection, Execution execution)
    {
        // With several outboxes there are several commits, and each needs a witness of its own.
        ForgetWitness();
        return NeedsWitness ? FindWitnessAsync(connection, transaction: null, execution) : ValueTask.CompletedTask;
    }

    /// <summary>The commit of a participant's write got no reply. Asks the database, and returns whether it has committed.</summary>
    public async ValueTask<bool> ConfirmWriteAsync(Exception failure, Execution execution)
    {
        var outcome = await CheckLostCommitAsync(failure, execution).ConfigureAwait(false);
        if (outcome == TransactionOutcome.InDoubt)
        {
            End(outcome);
        }

        return outcome == TransactionOutcome.Committed;
    }

    internal async ValueTask CommitAsync(Execution execution)
    {
        var outcome = TransactionOutcome.RolledBack;
        try
        {
            if (!TryPrepareAtOnce())
            {
                await PrepareAsync(execution).ConfigureAwait(false);
            }

            outcome = TransactionOutcome.Committed;
        }
        finally
        {
            End(outcome);
            await NotifyAsync(execution).ConfigureAwait(false);
        }
    }

    internal ValueTask RollBackAsync(Execution execution)
    {
        End(TransactionOutcome.RolledBack);
        return NotifyAsync(execution);
    }
}
