namespace Phased;

/// <summary>The route of a plan that has <see cref="Route.OnlyQueues"/>. A fire that needs more goes on to the <see cref="Dispatcher"/>.</summary>
internal sealed class QueueDispatcher(
    Dispatcher dispatcher, Joiner joiner, BackgroundQueues queues, ChainGuard chains, CurrentFlow current, Telemetry telemetry)
{
    /// <summary>Returns what is left of the fire, or null if it is over.</summary>
    public Task? Fire(FireOrigin origin, Route route, object payload, Execution execution)
    {
        var flow = current.Value;
        var needsEnvelope = flow.IsReportingFailure || flow.CausedBy is not null || Traces.HasBaggage;
        if (needsEnvelope)
        {
            return dispatcher.FireAsync(new FireRequest(origin, route, payload), execution).AsTask();
        }

        try
        {
            chains.NextDepth(route.Plan, flow);
            var joined = joiner.Join(origin, route.Plan, payload, flow);
            return joined.Target is null
                ? Queue(origin, route.Plan, payload, execution)
                : dispatcher.FireAsync(new FireRequest(joined.Origin, route, payload) { Target = joined.Target }, execution).AsTask();
        }
        catch (Exception refusal)
        {
            return Task.FromException(refusal);
        }
    }

    /// <summary>Queues an event that has no transaction and nothing to carry. Nothing can fail before its outcome, so it has committed.</summary>
    private Task? Queue(FireOrigin origin, Plan plan, object payload, Execution execution)
    {
        telemetry.CountFire(plan);
        Task? rest = null;
        var occurrence = new Occurrence(payload, origin.Qualifiers, Envelope: null);
        foreach (var observer in plan.After)
        {
            if (observer.Info.Phase != TransactionPhase.AfterFailure)
            {
                var delivery = new ObserverDelivery(observer, occurrence, TransactionOutcome.Committed);
                if (queues.Of(observer).EnqueueAsync(delivery, origin, execution).Unfinished() is { } room)
                {
                    rest = rest is null ? room : Task.WhenAll(rest, room);
                }
            }
        }

        return rest;
    }
}
