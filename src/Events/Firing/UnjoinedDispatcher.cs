using System.Diagnostics;

namespace Phased;

/// <summary>
/// Fires an event whose observers need no transaction, just as the direct route would. What listeners are to hear
/// waits for the outcome as an event of its own, so that the observers cannot tell whether anybody listens.
/// </summary>
internal sealed class UnjoinedDispatcher(Joiner joiner, PhaseRunner phases, CurrentFlow current, Telemetry telemetry, PhasedLog log)
{
    public async ValueTask FireAsync(PendingEvent pending, Audience audience, Activity? activity, Execution execution)
    {
        var isHeard = !audience.IsEmpty;
        var waiting = isHeard ? JoinForListeners(pending) : null;
        telemetry.CountFire(pending.Plan);
        audience.OnFired(pending.Occurrence);
        try
        {
            await phases.RunInProgressAsync(pending, pending.Plan.InProgress, execution).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            waiting?.Undo();
            DoomTransaction(pending, exception);
            throw;
        }

        if (isHeard && waiting is null)
        {
            audience.OnCommitted(pending.Occurrence);
        }
    }

    /// <summary>A fire that needed no transaction looks for one only now, so that the usual fire does not pay for it.</summary>
    public void DoomTransaction(PendingEvent pending, Exception exception)
    {
        pending.Fail(exception);
        try
        {
            joiner.Find(pending.Origin, pending.Plan, current.Value).Target?.TryAdd(pending);
        }
        catch (InvalidOperationException refusal)
        {
            log.CouldNotDoom(pending.Plan.Name, refusal);
        }
    }

    /// <summary>Returns null if there is nothing to join, so that the listeners hear the event as soon as its fire is over.</summary>
    private PendingEvent? JoinForListeners(PendingEvent pending)
    {
        PendingEvent Copy(FireOrigin origin) => new(origin, pending.Plan, pending.Occurrence, pending.Chain, pending.Phases);
        try
        {
            var (origin, target) = joiner.Find(pending.Origin, pending.Plan, current.Value);
            if (target is null)
            {
                return null;
            }

            var waiting = Copy(origin);
            joiner.TryAdd(waiting, target);
            return waiting;
        }
        catch (InvalidOperationException refusal)
        {
            // A listener must not make a fire fail that would work without it. This event is in no transaction, and is never heard.
            log.ListenersSkipped(pending.Plan.Name, refusal);
            return Copy(pending.Origin);
        }
    }
}
