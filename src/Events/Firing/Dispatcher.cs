using System.Diagnostics;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>The full path of a fire: join a transaction, run the in-progress observers, and end the transaction if it is the fire's own.</summary>
internal sealed class Dispatcher(
    Joiner joiner,
    DurableStaging durable,
    PhaseRunner phases,
    BackgroundQueues queues,
    ChainGuard chains,
    CurrentFlow current,
    Telemetry telemetry,
    IOptions<EventOptions> options,
    PhasedLog log)
{
    /// <summary>Returns what is left of the fire, or null if it is over.</summary>
    public Task? Fire(FireOrigin origin, Route route, object payload, Execution execution)
    {
        var flow = current.Value;
        if (!route.OnlyQueues || flow.IsReportingFailure || flow.CausedBy is not null || Traces.HasBaggage)
        {
            return FireAsync(new Firing(origin, route, payload), execution).AsTask();
        }

        try
        {
            chains.NextDepth(route.Plan, flow);
            var joined = joiner.Join(origin, route.Plan, payload, flow);
            return joined.Target is null
                ? Queue(origin, route.Plan, payload, execution)
                : FireAsync(new Firing(joined.Origin, route, payload) { Target = joined.Target }, execution).AsTask();
        }
        catch (Exception refusal)
        {
            return Task.FromException(refusal);
        }
    }

    public async ValueTask FireAsync(Firing firing, Execution execution)
    {
        var (route, plan, flow) = (firing.Route, firing.Route.Plan, current.Value);
        var depth = chains.NextDepth(plan, flow);
        using var activity = telemetry.StartFire(plan);
        var occurrence = new Occurrence(firing.Payload, firing.Origin.Qualifiers, EnvelopeFor(firing, flow, activity));
        var (origin, target) = firing.Target is null && plan.Defers
            ? joiner.Join(firing.Origin, plan, firing.Payload, flow)
            : new Joined(firing.Origin, firing.Target);
        var pending = new PendingEvent(origin, plan, occurrence, ChainGuard.Link(plan, depth, flow), route.Phases);
        if (target is null && !plan.Defers)
        {
            await FireUnjoinedAsync(pending, route.Audience, activity, execution).ConfigureAwait(false);
            return;
        }

        // Null if the event has joined. Otherwise the fire ends it: as a success only if there was nothing to join.
        var own = target is null ? GiveOwnTransaction(pending, flow) : Join(pending, target);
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
            await (target is null ? CommitAsync(own, origin, execution) : own.RollBackAsync(execution)).ConfigureAwait(false);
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
        await FireAsync(new Firing(origin, route, payload) { Waiter = waiter }, Execution.Asynchronous(token)).ConfigureAwait(false);
        await waiter.WaitAsync(token).ConfigureAwait(false);
    }

    /// <summary>Without an outbox, no event can be waiting.</summary>
    public ValueTask CancelAsync(Firing cancellation, Execution execution) => durable.HasOutbox ? FireAsync(cancellation, execution) : default;

    /// <summary>Fires one of Phased's own events, which belong to no scope and no transaction.</summary>
    public async ValueTask FireDetachedAsync(Firing firing, Execution execution)
    {
        using var detached = phases.Detach(firing.Payload is ObserverFailed ? Flow.Reporting : Flow.Empty);
        await FireAsync(firing, execution).ConfigureAwait(false);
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

    /// <summary>Makes a transaction for events that have no other to get an outcome from.</summary>
    public StandaloneTransaction NewStandalone(params ReadOnlySpan<PendingEvent> events)
    {
        var own = new StandaloneTransaction(options.Value, log);
        foreach (var pending in events)
        {
            own.TryAdd(pending);
        }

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

        return joiner.TryAdd(pending, target) ? null : NewStandalone(pending);
    }

    /// <summary>Gives an event that found nothing to join a transaction of its own.</summary>
    private StandaloneTransaction GiveOwnTransaction(PendingEvent pending, Flow flow)
    {
        var own = NewStandalone();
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

    /// <summary>
    /// Fires an event whose observers need no transaction, just as the direct route would. What listeners are to hear
    /// waits for the outcome as an event of its own, so that the observers cannot tell whether anybody listens.
    /// </summary>
    private async ValueTask FireUnjoinedAsync(PendingEvent pending, Audience audience, Activity? activity, Execution execution)
    {
        var isHeard = !audience.IsEmpty;
        var waiting = isHeard ? JoinForListeners(pending) : null;
        ReportFire(pending, audience);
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

    /// <summary>Queues an event that has no transaction and nothing to carry. Nothing can fail before its outcome, so it has committed.</summary>
    private Task? Queue(FireOrigin origin, Plan plan, object payload, Execution execution)
    {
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

    private void ReportFire(PendingEvent pending, Audience audience)
    {
        if (pending.Occurrence.Payload is not ScheduleCancellation)
        {
            telemetry.CountFire(pending.Plan);
            audience.OnFired(pending.Occurrence);
        }
    }

    /// <summary>Returns null if nobody could see the envelope.</summary>
    private static EventEnvelope? EnvelopeFor(in Firing firing, Flow flow, Activity? activity)
    {
        var (origin, route) = (firing.Origin, firing.Route);
        var carried = origin.Carried ?? (route.CarriesValues ? origin.Scopes.Capture(origin.LiveScope ?? flow.Work?.LiveScope) : null);
        var isReceived = origin.ReceivedId is not null;
        var causedBy = isReceived ? firing.CausedBy : firing.CausedBy ?? flow.CausedBy;
        var baggage = route.Plan.LeavesFiringScope || activity is not null ? Traces.CaptureBaggage() : null;
        var hasStory = isReceived || causedBy is not null || baggage is not null || flow.IsReportingFailure;
        if (!route.Plan.NeedsEnvelope && !hasStory && carried is null && activity is null && firing.Waiter is null)
        {
            return null;
        }

        var envelope = new EventEnvelope
        {
            Id = origin.ReceivedId ?? EventEnvelope.NewId(),
            CausedBy = causedBy,
            IsReceived = isReceived,
            Trace = (activity ?? Activity.Current)?.Context ?? default,
            Baggage = baggage,
            Carried = carried,
            OrderKey = (firing.Payload as IOrderedEvent)?.OrderKey,
            Waiter = firing.Waiter,
            RelayWaiter = flow.RelayWaiter,
            Attempt = firing.Attempt,
            IsReportingFailure = flow.IsReportingFailure,
        };
        Telemetry.Identify(activity, envelope);
        return envelope;
    }
}
