using System.Diagnostics;

namespace Phased;

/// <summary>The full path of a fire: join a transaction, run the in-progress observers, and end the transaction if it is the fire's own.</summary>
internal sealed class Dispatcher(Bus bus)
{
    public async ValueTask FireAsync(EventSource source, Plan plan, object payload, BackgroundWaiter? waiter, bool async, CancellationToken token)
    {
        var flow = bus.Flow;
        var depth = Chain.NextDepth(plan, flow);
        using var activity = bus.Telemetry.StartFire(plan);
        var topics = plan.HasListeners ? plan.Topics : [];
        var occurrence = new Occurrence(payload, source.Qualifiers, Pack(source, plan, payload, flow, activity, waiter));
        var target = plan.Defers || topics.Length > 0 ? bus.Joiner.Join(source, plan, flow) : Joiner.Nothing;
        if (target is null && plan.OnlyQueues)
        {
            // Nothing can fail or fire before the outcome, so the fire's own transaction has already committed.
            Announce(plan, topics, occurrence);
            await bus.Phases.RunAfterAsync(source, plan, occurrence, TransactionOutcome.Committed, chain: null, async, token).ConfigureAwait(false);
            return;
        }

        var pending = new PendingEvent(source, plan, occurrence, new Chain(plan.EventType, depth, flow.Chain is { IsActive: true } parent ? parent : null));
        var own = Admit(pending, target, flow);
        Announce(plan, topics, occurrence);
        if (own is not null && plan.Defers)
        {
            bus.Flow = flow with { Own = own };
        }

        try
        {
            await bus.Phases.RunInsideAsync(pending, plan.InProgress, async, token).ConfigureAwait(async && own is not null);
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            Doom(pending, joined: target != Joiner.Nothing, exception);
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

    public Task? Fire(EventSource source, Plan plan, object payload, bool async, CancellationToken token) =>
        FireAsync(source, plan, payload, waiter: null, async, token).AsTask();

    /// <summary>Goes on where the direct calls stopped.</summary>
    public async Task ResumeAsync(EventSource source, Plan plan, object payload, Interruption interruption, bool async, CancellationToken token)
    {
        try
        {
            await ContinueAsync(source, plan, payload, interruption, async, token).ConfigureAwait(false);
        }
        catch (Exception exception) when (interruption != Interruption.TooDeep)
        {
            Doom(Pending(source, plan, payload), joined: false, exception);
            throw;
        }
    }

    public Task? FireInOwnScope<T>(EventSource source, Plan plan, DirectCalls<T> calls, T payload, bool async, CancellationToken token)
        where T : notnull => source.Context is null && bus.Flow.Work is null
        ? InOwnScopeAsync(source, plan, calls, payload, async, token)
        : Fire(source, plan, payload, async, token);

    private async Task InOwnScopeAsync<T>(EventSource source, Plan plan, DirectCalls<T> calls, T payload, bool async, CancellationToken token)
        where T : notnull
    {
        try
        {
            var scope = bus.Scopes.Create(carried: null);
            try
            {
                if (calls.Run(payload, scope.ServiceProvider, token) is { } interruption)
                {
                    await ContinueAsync(source with { Services = scope.ServiceProvider }, plan, payload, interruption, async, token).ConfigureAwait(false);
                }
            }
            finally
            {
                await Scopes.DisposeAsync(scope, async).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            Doom(Pending(source, plan, payload), joined: false, exception);
            throw;
        }
    }

    private async ValueTask ContinueAsync(EventSource source, Plan plan, object payload, Interruption interruption, bool async, CancellationToken token)
    {
        if (interruption == Interruption.TooDeep)
        {
            throw Chain.TooDeep(plan);
        }

        if (!interruption.Call.IsCompleted)
        {
            plan.NoteSuspension();
        }

        var pending = Pending(source, plan, payload);
        await interruption.Call.WaitUnless(async);
        await bus.Phases.RunInsideAsync(pending, plan.InProgress[interruption.Next..], async, token).ConfigureAwait(false);
    }

    private static PendingEvent Pending(EventSource source, Plan plan, object payload) =>
        new(source, plan, new Occurrence(payload, source.Qualifiers, null), new Chain(plan.EventType, Chain.ThreadDepth + 1, parent: null));

    public async Task FireAndWaitAsync(EventSource source, Plan plan, object payload, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var flow = bus.Flow;
        if (flow.InBackground || bus.Joiner.Find(source, plan, flow) is not null)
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
    public async ValueTask FireOwnAsync(object payload, bool async, CancellationToken token)
    {
        var plan = bus.Planner.PlanFor(payload.GetType(), QualifierSet.None);
        using var detached = bus.Phases.Detach(chain: null, isReportingFailure: payload is ObserverFailed);
        await FireAsync(new EventSource(bus, bus.Root), plan, payload, waiter: null, async, token).ConfigureAwait(false);
    }

    private Baggage? Pack(EventSource source, Plan plan, object payload, Flow flow, Activity? activity, BackgroundWaiter? waiter)
    {
        var carried = plan.Carries ? bus.Scopes.Capture(source.LiveScope) : null;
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
        if (target == Joiner.Nothing)
        {
            return null;
        }

        var own = target is null ? new OwnTransaction(bus, pending.Source) : null;
        if (pending.Plan.Durable.Length > 0)
        {
            bus.Joiner.StageDurable(pending, target ?? own!, isUnasked: own is not null && pending.Source.Joining != Joining.Standalone && !flow.IsDetached);
        }

        if (target is not null && !target.TryAdd(pending))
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

    /// <summary>A fire that needed no transaction looks for one only now, so that the usual fire does not pay for it.</summary>
    private void Doom(PendingEvent pending, bool joined, Exception exception)
    {
        pending.Fail(exception);
        if (joined)
        {
            return;
        }

        try
        {
            bus.Joiner.Find(pending.Source, pending.Plan, bus.Flow)?.TryAdd(pending);
        }
        catch (InvalidOperationException refusal)
        {
            bus.Logger.CouldNotDoom(pending.Plan.Name, refusal);
        }
    }
}
