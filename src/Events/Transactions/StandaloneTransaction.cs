namespace Phased.Extensibility;

/// <summary>The transaction of a fire that found none to join. It succeeds unless an observer throws.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class StandaloneTransaction : EventTransaction
{
    internal StandaloneTransaction(EventOptions options, PhasedLog log)
        : base(options, log)
    {
    }

    /// <summary>A participant's write, which is this transaction's commit, got no answer. The events must not be told that they failed.</summary>
    public void OnWriteInDoubt() => End(TransactionOutcome.InDoubt);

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
