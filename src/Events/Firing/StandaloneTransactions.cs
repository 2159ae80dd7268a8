using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Begins and commits the transactions of events that have no other to get an outcome from.</summary>
internal sealed class StandaloneTransactions(Joiner joiner, DurableStaging durable, IOptions<EventOptions> options, PhasedLog log)
{
    /// <summary>Makes a transaction for events whose durable rows, if they have any, are staged already.</summary>
    public StandaloneTransaction For(params ReadOnlySpan<PendingEvent> events)
    {
        var own = new StandaloneTransaction(options.Value, log);
        foreach (var pending in events)
        {
            own.TryAdd(pending);
        }

        return own;
    }

    /// <summary>Gives an event that found nothing to join a transaction of its own.</summary>
    public StandaloneTransaction ForFire(PendingEvent pending, Flow flow)
    {
        var own = For();
        if (pending.Plan.IsStored)
        {
            durable.Stage(pending, own);
            if (pending.Origin.JoinMode != JoinMode.Standalone && !flow.IsDetached)
            {
                durable.WarnOnceThatRowIsNotAtomic(pending.Plan);
            }
        }

        own.TryAdd(pending);
        return own;
    }

    /// <summary>What <c>BeforeCompletion</c> observers change is saved, but a standalone fire leaves the firer's work alone.</summary>
    public async ValueTask CommitAsync(StandaloneTransaction own, FireOrigin origin, Execution execution)
    {
        try
        {
            if (own.HasBeforeObservers && origin.JoinMode != JoinMode.Standalone)
            {
                joiner.Enlist(own, origin);
            }
        }
        catch
        {
            await own.RollBackAsync(execution).ConfigureAwait(false);
            throw;
        }

        await own.CommitAsync(execution).ConfigureAwait(false);
    }
}
