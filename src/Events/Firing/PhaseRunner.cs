using System.Transactions;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Takes one event through the observers of a phase.</summary>
internal sealed class PhaseRunner(
    ObserverInvoker invoker,
    BackgroundQueues queues,
    FailureReporter failures,
    Joiner joiner,
    IEnumerable<ITransactionSource> sources,
    CurrentFlow current,
    Scopes scopes)
{
    /// <summary>What a transaction calls for the events that have this audience.</summary>
    public IPhaseRunner For(Audience audience) => new RoutePhases(this, audience);

    /// <summary>Runs an event's in-progress observers, or the rest of them.</summary>
    public ValueTask RunInProgressAsync(PendingEvent pending, BoundObserver[] observers, Execution execution) =>
        RunInsideAsync(pending, TransactionPhase.InProgress, observers, execution);

    /// <summary>Runs in-progress or before-completion observers, in the firing scope and transaction. The first failure stops it.</summary>
    private async ValueTask RunInsideAsync(PendingEvent pending, TransactionPhase phase, BoundObserver[] observers, Execution execution)
    {
        if (observers.Length == 0)
        {
            return;
        }

        using var cause = current.BeginCause(pending.Occurrence.AsCause(TransactionOutcome.Pending));
        var needsScope = Array.Exists(observers, static o => !o.Definition.IsBackground && o.NeedsScope);
        var liveScope = needsScope ? FindLiveScope(pending.Origin) : null;
        AsyncServiceScope? newScope = needsScope && liveScope is null ? scopes.Create(pending.Occurrence.Envelope?.Carried) : null;

        var isBeforeCompletion = phase == TransactionPhase.BeforeCompletion;
        var mayAwait = Array.Exists(observers, static o => o.Definition.ReturnsTask || o.IsWrapped);
        if (mayAwait || pending.Plan.Defers)
        {
            // What observers fire joins this event's transaction, also through a source that has no scope to find it in.
            var flow = current.Value;
            current.Value = flow with { Chain = pending.Chain, Enclosing = pending.Transaction as LocalTransaction ?? flow.Enclosing };
        }

        // A sync firer has no reason to make its scope flow, but an observer that awaits would then write outside the transaction.
        using var flowing = mayAwait && execution.IsSynchronous && !isBeforeCompletion ? FlowingScope.AroundCurrent() : null;
        pending.Chain.IsActive = true;
        try
        {
            var shared = Share(pending, liveScope, newScope?.ServiceProvider);
            var services = shared?.Services ?? newScope?.ServiceProvider ?? liveScope ?? scopes.Root;

            // The awaits keep the caller's context, so that each observer starts where the first one did.
            foreach (var observer in observers)
            {
                var delivery = new ObserverDelivery(observer, pending.Occurrence, TransactionOutcome.Pending);
                if (observer.Definition.IsBackground)
                {
                    await queues.Of(observer).EnqueueAsync(delivery, pending.Origin, execution);
                }
                else if (observer.TryFindExistingInstance(pending.Origin.Services, out var target))
                {
                    await CallInsideAsync(InlineCall(delivery, execution, pending.Chain, target), services);
                }
            }

            // With no transaction to save in, in-progress observers of a new scope save for themselves.
            var savesItself = newScope is not null && !isBeforeCompletion && pending.Transaction is StandaloneTransaction;
            if (shared is not null && !savesItself)
            {
                await shared.SaveAsync(execution).ConfigureAwait(false);
            }
        }
        finally
        {
            pending.Chain.IsActive = false;
            if (newScope is { } scope)
            {
                await Scopes.DisposeAsync(scope, execution).ConfigureAwait(false);
            }
        }
    }

    /// <summary>
    /// Leaves the caller's transactions behind for another flow: the flow until the calling async method ends, and the ambient
    /// transaction until the result is disposed. What the caller's flow says about waiting for a queue still holds.
    /// </summary>
    public TransactionScope? Detach(Flow detached)
    {
        var flow = current.Value;
        var suppression = AmbientTransactions.Suppress();
        joiner.LeaveFlow();
        current.Value = detached with
        {
            IsDetached = true,
            InBackground = flow.InBackground,
            RelayWaiter = flow.RelayWaiter,
            MustNotWait = flow.MustNotWait || suppression is not null || current.Held.Any(),
        };
        return suppression;
    }

    private static bool Hears(TransactionPhase phase, TransactionOutcome outcome) => phase switch
    {
        TransactionPhase.AfterSuccess => outcome == TransactionOutcome.Committed,
        TransactionPhase.AfterFailure => outcome == TransactionOutcome.RolledBack,
        _ => true,
    };

    private static DeliveryAttempt InlineCall(ObserverDelivery delivery, Execution execution, Chain chain, object? target) =>
        new(delivery, execution) { Depth = chain.Depth, Target = target, Attempt = delivery.Occurrence.Envelope?.Attempt ?? 1 };

    /// <summary>The firing scope, or else that of the unit of work in progress.</summary>
    private IServiceProvider? FindLiveScope(FireOrigin origin) =>
        origin.LiveScope ?? (origin.Resource is null ? current.Value.Work?.LiveScope : null);

    private ObserverServices? Share(PendingEvent pending, IServiceProvider? liveScope, IServiceProvider? newScope)
    {
        if (newScope is null && (liveScope is null || pending.Origin.Resource is null))
        {
            return null;
        }

        return sources
            .Select(source => newScope is null ? source.ShareWithLiveScope(pending, liveScope!) : source.ShareWithNewScope(pending, newScope))
            .FirstOrDefault(shared => shared is not null);
    }

    /// <summary>An async method of its own, so that what the observer puts into an async local ends with its call.</summary>
    private async ValueTask CallInsideAsync(DeliveryAttempt call, IServiceProvider services)
    {
        try
        {
            await invoker.CallAsync(call, services).ConfigureAwait(false);
        }
        catch (Exception exception) when (call.Delivery.Occurrence is { Payload: ObserverFailed, Envelope.IsReportingFailure: true })
        {
            // Only logged, so that one faulty observer of reports keeps no report from the others.
            await failures.FailedAsync(call.Delivery, exception, call.Execution).ConfigureAwait(false);
        }
    }

    private async ValueTask RunAfterAsync(PendingEvent pending, TransactionOutcome outcome, Execution execution)
    {
        foreach (var observer in pending.Plan.After)
        {
            if (Hears(observer.Info.Phase, outcome))
            {
                var delivery = new ObserverDelivery(observer, pending.Occurrence, outcome);
                await (observer.Definition.IsBackground
                    ? queues.Of(observer).EnqueueAsync(delivery, pending.Origin, execution)
                    : CallDetachedAsync(delivery, pending, execution)).ConfigureAwait(false);
            }
        }
    }

    private async ValueTask CallDetachedAsync(ObserverDelivery delivery, PendingEvent pending, Execution execution)
    {
        var chain = pending.Chain;
        chain.IsActive = true;
        try
        {
            using var detached = Detach(new Flow { Chain = chain, IsReportingFailure = delivery.Occurrence.Envelope is { IsReportingFailure: true } });
            if (delivery.Observer.TryFindExistingInstance(pending.Origin.Services, out var target))
            {
                var call = InlineCall(delivery, execution with { CancellationToken = queues.Stopping }, chain, target);
                await invoker.CallInNewScopeAsync(call).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            // The report starts a new chain, or the failure of one that was too deep could not be reported.
            chain.IsActive = false;
            await failures.FailedAsync(delivery, exception, execution).ConfigureAwait(false);
        }
        finally
        {
            chain.IsActive = false;
        }
    }

    private sealed class RoutePhases(PhaseRunner runner, Audience audience) : IPhaseRunner
    {
        public ValueTask RunBeforeCompletionAsync(PendingEvent pending, Execution execution) =>
            runner.RunInsideAsync(pending, TransactionPhase.BeforeCompletion, pending.Plan.BeforeCompletion, execution);

        public ValueTask RunAfterAsync(PendingEvent pending, TransactionOutcome outcome, Execution execution)
        {
            if (outcome == TransactionOutcome.Committed)
            {
                audience.OnCommitted(pending.Occurrence);
            }

            return runner.RunAfterAsync(pending, outcome, execution);
        }
    }
}
