namespace Phased;

/// <summary>The full route of a fire: join a transaction, run the in-progress observers, and end the transaction if it is the fire's own.</summary>
internal sealed class Dispatcher(
    Joiner joiner,
    DurableStaging durable,
    PhaseRunner phases,
    StandaloneTransactions standalones,
    UnjoinedDispatcher unjoined,
    ChainGuard chains,
    CurrentFlow current,
    Telemetry telemetry)
{
    public async ValueTask FireAsync(FireRequest request, Execution execution)
    {
        var (route, plan, flow) = (request.Route, request.Route.Plan, current.Value);
        var depth = chains.NextDepth(plan, flow);
        using var activity = telemetry.StartFire(plan);
        var occurrence = new Occurrence(request.Payload, request.Origin.Qualifiers, Envelopes.For(request, flow, activity));
        var (origin, target) = request.Target is null && plan.Defers
            ? joiner.Join(request.Origin, plan, request.Payload, flow)
            : new Joined(request.Origin, request.Target);
        var pending = new PendingEvent(origin, plan, occurrence, ChainGuard.Link(plan, depth, flow), route.Phases);
        if (target is null && !plan.Defers)
        {
            await unjoined.FireAsync(pending, route.Audience, activity, execution).ConfigureAwait(false);
            return;
        }

        // Null if the event has joined. Otherwise the fire ends it: as a success only if there was nothing to join.
        var own = target is null ? standalones.ForFire(pending, flow) : Join(pending, target);
        ReportFire(pending, route.Audience);
        if (own is not null)
        {
            current.Value = flow with { Enclosing = own };
        }

        try
        {
            if (plan.InProgress.Length > 0)
            {
                // BeforeCompletion observers of the fire's own transaction start in the caller's context too.
                await phases.RunInProgressAsync(pending, plan.InProgress, execution).ConfigureAwait(execution.IsAsynchronous && own is not null);
                pending.Changes?.OnObserved();
            }
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            pending.Fail(exception);
            pending.Changes?.OnObserved();
            if (own is not null)
            {
                await own.RollBackAsync(execution.WithoutCancellation()).ConfigureAwait(false);
            }

            throw;
        }

        if (own is not null)
        {
            await (target is null ? standalones.CommitAsync(own, origin, execution) : own.RollBackAsync(execution)).ConfigureAwait(false);
        }
    }

    public async Task FireAndWaitAsync(FireOrigin origin, Route route, object payload, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var flow = current.Value;
        if (flow.InBackground || joiner.Find(origin, route.Plan, flow).Target is not null)
        {
            throw new InvalidOperationException(
                $"FireAndWaitAsync cannot fire {route.Plan.Name} " +
                (flow.InBackground ? "in a background observer, whose queue" : "in a transaction or before a pending SaveChanges, whose commit") +
                " it would wait for. Use FireAsync.");
        }

        var waiter = new BackgroundWaiter(route.Plan.Name);
        await FireAsync(new FireRequest(origin, route, payload) { Waiter = waiter }, Execution.Asynchronous(token)).ConfigureAwait(false);
        await waiter.WaitAsync(token).ConfigureAwait(false);
    }

    /// <summary>Without an outbox, no event can be waiting.</summary>
    public ValueTask CancelAsync(FireRequest cancellation, Execution execution) => durable.HasOutbox ? FireAsync(cancellation, execution) : default;

    /// <summary>Fires one of Phased's own events, which belong to no scope and no transaction.</summary>
    public async ValueTask FireDetachedAsync(FireRequest request, Execution execution)
    {
        using var detached = phases.Detach(request.Payload is ObserverFailed ? Flow.Reporting : Flow.Empty);
        await FireAsync(request, execution).ConfigureAwait(false);
    }

    /// <summary>
    /// Adds the event to its target before any observer runs, so that events keep the order in which their fires began. If that has
    /// already rolled back, it returns a stand-in, which the fire has to roll back as soon as it is over.
    /// </summary>
    private StandaloneTransaction? Join(PendingEvent pending, IEventTarget target)
    {
        if (pending.Plan.IsStored)
        {
            durable.Stage(pending, target);
        }

        return joiner.TryAdd(pending, target) ? null : standalones.For(pending);
    }

    private void ReportFire(PendingEvent pending, Audience audience)
    {
        if (pending.Occurrence.Payload is not ScheduleCancellation)
        {
            telemetry.CountFire(pending.Plan);
            audience.OnFired(pending.Occurrence);
        }
    }
}
