using System.Diagnostics;

namespace Phased;

/// <summary>The full path of a fire: join a transaction, run the in-progress observers, and end the transaction if it is the fire's own.</summary>
internal sealed class Dispatcher(Bus bus)
{
    /// <summary>Returns what is left of the fire, or null if it is over.</summary>
    public Task? Fire(EventSource source, Plan plan, object payload, bool async, CancellationToken token)
    {
        var flow = bus.Flow;
        if (!plan.QueuesDirectly || flow.IsReportingFailure)
        {
            return FireAsync(source, plan, payload, waiter: null, async, token).AsTask();
        }

        try
        {
            Chain.NextDepth(plan, flow);
            return bus.Joiner.Join(source, plan, payload, flow) is { Target: not null } joined
                ? FireAsync(joined.Source, plan, payload, waiter: null, async, token, joined.Target).AsTask()
                : Queue(source, plan, payload, async, token);
        }
        catch (Exception refusal)
        {
            return Task.FromException(refusal);
        }
    }

    /// <summary>Fires an event. A caller that has already found the transaction to join passes it as the last argument.</summary>
    public async ValueTask FireAsync(
        EventSource source, Plan plan, object payload, BackgroundWaiter? waiter, bool async, CancellationToken token, IEventTarget? found = null)
    {
        var flow = bus.Flow;
        var depth = Chain.NextDepth(plan, flow);
        using var activity = bus.Telemetry.StartFire(plan);
        var topics = plan.HasListeners ? plan.Topics : [];
        var occurrence = new Occurrence(payload, source.Qualifiers, Pack(source, plan, payload, flow, activity, waiter));
        if (!plan.Defers && found is null)
        {
            await FireUnjoinedAsync(new PendingEvent(source, plan, occurrence, Chain.Link(plan, depth, flow)), topics, activity, async, token).ConfigureAwait(false);
            return;
        }

        (source, var target) = found is null ? bus.Joiner.Join(source, plan, payload, flow) : new Joined(source, found);
        if (target is null && plan.OnlyQueues)
        {
            // Nothing can fail or fire before the outcome, so the fire's own transaction has already committed.
            Announce(plan, topics, occurrence);
            await bus.Phases.RunAfterAsync(source, plan, occurrence, TransactionOutcome.Committed, chain: null, async, token).ConfigureAwait(false);
            return;
        }

        var pending = new PendingEvent(source, plan, occurrence, Chain.Link(plan, depth, flow));
        var own = Admit(pending, target, flow);
        Announce(plan, topics, occurrence);
        if (own is not null)
        {
            bus.Flow = flow with { Own = own };
        }

        try
        {
            if (plan.InProgress.Length > 0)
            {
                await bus.Phases.RunInsideAsync(pending, plan.InProgress, async, token).ConfigureAwait(async && own is not null);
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
                await own.CompleteAsync(TransactionOutcome.RolledBack, async).ConfigureAwait(false);
            }

            throw;
        }

        if (own is not null)
        {
            await own.EndAsync(async, token).ConfigureAwait(false);
        }
    }

    public async Task FireAndWaitAsync(EventSource source, Plan plan, object payload, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var flow = bus.Flow;
        if (flow.InBackground || bus.Joiner.Find(source, plan, flow).Target is not null)
        {
            throw new InvalidOperationException(
                $"FireAndWaitAsync cannot fire {plan.Name} " +
                (flow.InBackground ? "in a background observer, whose queue" : "in a transaction or before a pending SaveChanges, whose commit") +
                " it would wait for. Use FireAsync.");
        }

        var waiter = new BackgroundWaiter(plan);
        await FireAsync(source, plan, payload, waiter, async: true, token).ConfigureAwait(false);
        await waiter.WaitAsync(token).ConfigureAwait(false);
    }

    /// <summary>Fires one of Phased's own events, which belong to no scope and no transaction.</summary>
    public async ValueTask FireOwnAsync(EventSource source, Plan plan, object payload, bool async, CancellationToken token)
    {
        using var detached = bus.Phases.Detach(chain: null, isReportingFailure: payload is ObserverFailed);
        await FireAsync(source, plan, payload, waiter: null, async, token).ConfigureAwait(false);
    }

    /// <summary>A fire that needed no transaction looks for one only now, so that the usual fire does not pay for it.</summary>
    public void Doom(PendingEvent pending, Exception exception)
    {
        pending.Fail(exception);
        try
        {
            bus.Joiner.Find(pending.Source, pending.Plan, bus.Flow).Target?.TryAdd(pending);
        }
        catch (InvalidOperationException refusal)
        {
            bus.Logger.CouldNotDoom(pending.Plan.Name, refusal);
        }
    }

    /// <summary>
    /// Fires an event whose observers need no transaction, just as the direct path would. What listeners are to hear
    /// waits for the outcome as an event of its own, so that the observers cannot tell whether anybody listens.
    /// </summary>
    private async ValueTask FireUnjoinedAsync(PendingEvent pending, Topic[] topics, Activity? activity, bool async, CancellationToken token)
    {
        var heard = topics.Length > 0 ? JoinForListeners(pending) : null;
        Announce(pending.Plan, topics, pending.Occurrence);
        try
        {
            await bus.Phases.RunInsideAsync(pending, pending.Plan.InProgress, async, token).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            heard?.Undo();
            Doom(pending, exception);
            throw;
        }

        if (heard is null)
        {
            foreach (var topic in topics)
            {
                topic.OnCommitted(pending.Occurrence);
            }
        }
    }

    /// <summary>Returns null if there is nothing to join, so that the listeners hear the event as soon as its fire is over.</summary>
    private PendingEvent? JoinForListeners(PendingEvent pending)
    {
        try
        {
            var (source, target) = bus.Joiner.Find(pending.Source, pending.Plan, bus.Flow);
            if (target is null)
            {
                return null;
            }

            var heard = new PendingEvent(source, pending.Plan, pending.Occurrence, pending.Chain);
            bus.Joiner.TryAdd(heard, target);
            return heard;
        }
        catch (InvalidOperationException refusal)
        {
            // A listener must not make a fire fail that would work without it. This event is in no transaction, and is never heard.
            bus.Logger.ListenersSkipped(pending.Plan.Name, refusal);
            return new PendingEvent(pending.Source, pending.Plan, pending.Occurrence, pending.Chain);
        }
    }

    /// <summary>Queues an event that has no transaction and nothing to carry. Its own transaction has already committed.</summary>
    private Task? Queue(EventSource source, Plan plan, object payload, bool async, CancellationToken token)
    {
        Task? rest = null;
        foreach (var observer in plan.After)
        {
            if (observer.Definition.Phase != TransactionPhase.AfterFailure)
            {
                var delivery = new Delivery(observer, new Occurrence(payload, source.Qualifiers, null), TransactionOutcome.Committed);
                if (bus.Queues.Of(observer).EnqueueAsync(delivery, source, async, token).Unfinished() is { } room)
                {
                    rest = rest is null ? room : Task.WhenAll(rest, room);
                }
            }
        }

        return rest;
    }

    private Baggage? Pack(EventSource source, Plan plan, object payload, Flow flow, Activity? activity, BackgroundWaiter? waiter)
    {
        var carried = source.Carried ?? (plan.Carries ? bus.Scopes.Capture(source.LiveScope ?? flow.Work?.LiveScope) : null);
        if (!plan.NeedsBaggage && carried is null && activity is null && waiter is null && !flow.IsReportingFailure)
        {
            return null;
        }

        var baggage = new Baggage
        {
            Id = source.ReceivedId ?? Baggage.NewId(),
            Trace = (activity ?? Activity.Current)?.Context ?? default,
            Carried = carried,
            OrderKey = (payload as IOrderedEvent)?.OrderKey,
            Waiter = waiter,
            IsReportingFailure = flow.IsReportingFailure,
        };
        Telemetry.Identify(activity, baggage);
        return baggage;
    }

    /// <summary>
    /// Adds the event to its transaction before any observer runs, so that events keep the order in which their fires
    /// began. Returns the transaction if this fire has to end it.
    /// </summary>
    private OwnTransaction? Admit(PendingEvent pending, IEventTarget? target, Flow flow)
    {
        var own = target is null ? new OwnTransaction(bus, pending.Source) : null;
        if (pending.Plan.Durable.Length > 0)
        {
            bus.Joiner.StageDurable(pending, target ?? own!, isUnasked: own is not null && pending.Source.Joining != Joining.Standalone && !flow.IsDetached);
        }

        if (target is not null && !bus.Joiner.TryAdd(pending, target))
        {
            // The transaction has already rolled back, so the event fails as soon as its fire is over.
            own = new OwnTransaction(bus, pending.Source) { HasFailed = true };
        }

        own?.TryAdd(pending);
        return own;
    }

    private void Announce(Plan plan, Topic[] topics, in Occurrence occurrence)
    {
        bus.Telemetry.CountFire(plan);
        foreach (var topic in topics)
        {
            topic.OnFired(occurrence);
        }
    }
}
