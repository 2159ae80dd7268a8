namespace Phased;

/// <summary>The transaction of a fire that found none to join. It succeeds unless an observer throws.</summary>
internal sealed class OwnTransaction(Bus bus, EventSource source) : EventTransaction(bus)
{
    /// <summary>Whether it stands in for a transaction that had already rolled back.</summary>
    public bool HasFailed { get; init; }

    public async ValueTask EndAsync(bool async, CancellationToken cancellationToken)
    {
        var outcome = TransactionOutcome.RolledBack;
        try
        {
            if (!HasFailed)
            {
                // A standalone fire must leave alone the changes and the transaction that the firer has going.
                if (HasBeforeObservers && source.Joining != Joining.Standalone)
                {
                    Bus.Persistence?.Enlist(this, source.LiveScope, source.Context);
                }

                await PrepareAsync(async, cancellationToken).ConfigureAwait(false);
                outcome = TransactionOutcome.Committed;
            }
        }
        finally
        {
            End(outcome);
            await NotifyAsync(async, cancellationToken).ConfigureAwait(false);
        }
    }
}
