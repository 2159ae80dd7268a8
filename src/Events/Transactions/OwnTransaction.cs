namespace Phased;

/// <summary>The transaction of a fire that found none to join. It succeeds unless an observer throws.</summary>
internal sealed class OwnTransaction(Bus bus, EventSource source) : EventTransaction(bus)
{
    /// <summary>Whether it stands in for a transaction that had already rolled back.</summary>
    public bool HasFailed { get; init; }

    /// <summary>Gives an outcome to events that waited for a save, and have no transaction to get one from.</summary>
    public static ValueTask EndAsync(List<PendingEvent> events, bool hasFailed, bool async, CancellationToken cancellationToken)
    {
        if (events is not [{ Source: var source }, ..])
        {
            return ValueTask.CompletedTask;
        }

        var own = new OwnTransaction(source.Bus, source) { HasFailed = hasFailed };
        events.ForEach(e => own.TryAdd(e));
        return own.EndAsync(async, cancellationToken);
    }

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

                if (!TryPrepareAtOnce())
                {
                    await PrepareAsync(async, cancellationToken).ConfigureAwait(false);
                }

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
