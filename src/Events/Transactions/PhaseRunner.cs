using System.Transactions;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Takes one event through the observers of a phase.</summary>
internal sealed class PhaseRunner(Bus bus)
{
    /// <summary>Runs in-progress or before-completion observers, in the firing scope and transaction. The first failure stops it.</summary>
    public async ValueTask RunInsideAsync(PendingEvent pending, BoundObserver[] observers, bool async, CancellationToken token)
    {
        if (observers.Length == 0)
        {
            return;
        }

        var source = pending.Source;
        var (services, own) = FindScope(pending, observers);
        var isDeferred = observers == pending.Plan.BeforeCompletion;
        var mayAwait = Array.Exists(observers, static o => o.Definition.ReturnsTask || o.IsWrapped);
        if (isDeferred || mayAwait || pending.Plan.Defers)
        {
            // What observers fire joins this event's transaction, also through a source that has no scope to find it in.
            var flow = bus.Flow;
            bus.Flow = flow with { Chain = pending.Chain, Own = pending.Transaction as LocalTransaction ?? flow.Own };
        }

        // A sync firer has no reason to make its scope flow, but an observer that awaits would then write outside the transaction.
        using var flowing = mayAwait && !async && !isDeferred ? FlowingScope.Begin() : null;
        pending.Chain.IsActive = true;
        try
        {
            var saveLent = own is null && services != bus.Root && source.Context is { } named ? bus.Persistence?.LendTransaction(named, services) : null;

            // The awaits keep the caller's context, so that each observer starts where the first one did.
            foreach (var observer in observers)
            {
                var delivery = new Delivery(observer, pending.Occurrence, TransactionOutcome.Pending);
                var call = new Call(delivery, services, token) { Depth = pending.Chain.Depth };
                if (observer.Definition.IsBackground)
                {
                    await bus.Queues.Of(observer).EnqueueAsync(delivery, source, async, token);
                }
                else if (observer.TryAim(ref call, source.Services))
                {
                    await CallApartAsync(call, async);
                }
            }

            if (saveLent is not null)
            {
                await saveLent(async, token).ConfigureAwait(false);
            }
            else if (own is { } made && (isDeferred || pending.Transaction is not OwnTransaction) && bus.Persistence is { } persistence)
            {
                await persistence.SaveAsync(made.ServiceProvider, pending.Transaction, async, token).ConfigureAwait(false);
            }
        }
        finally
        {
            pending.Chain.IsActive = false;
            if (own is { } scope)
            {
                await Scopes.DisposeAsync(scope, async).ConfigureAwait(false);
            }
        }
    }

    /// <summary>Tells the listeners and the after-phase observers. Their failures are reported, never thrown.</summary>
    public async ValueTask RunAfterAsync(
        EventSource source, Plan plan, Occurrence occurrence, TransactionOutcome outcome, Chain? chain, bool async, CancellationToken stopWaiting)
    {
        if (outcome == TransactionOutcome.Committed)
        {
            foreach (var topic in plan.Topics)
            {
                topic.OnCommitted(occurrence);
            }
        }

        foreach (var observer in plan.After)
        {
            if (Hears(observer.Definition.Phase, outcome))
            {
                var delivery = new Delivery(observer, occurrence, outcome);
                await (observer.Definition.IsBackground
                    ? bus.Queues.Of(observer).EnqueueAsync(delivery, source, async, stopWaiting)
                    : CallDetachedAsync(delivery, source, chain!, async)).ConfigureAwait(false);
            }
        }
    }

    /// <summary>
    /// Leaves the caller's transactions behind: the flow until the calling async method ends, and the ambient
    /// transaction until the result is disposed.
    /// </summary>
    public TransactionScope? Detach(Chain? chain, bool isReportingFailure)
    {
        var flow = bus.Flow;
        var suppression = AmbientTransactions.Suppress();
        bus.Persistence?.LeaveFlow();
        bus.Flow = new Flow
        {
            Chain = chain,
            IsDetached = true,
            InBackground = flow.InBackground,
            MustNotWait = flow.MustNotWait || suppression is not null || flow.Work?.HoldsTransaction() == true,
            IsReportingFailure = isReportingFailure,
        };
        return suppression;
    }

    private static bool Hears(TransactionPhase phase, TransactionOutcome outcome) => phase switch
    {
        TransactionPhase.AfterSuccess => outcome == TransactionOutcome.Committed,
        TransactionPhase.AfterFailure => outcome == TransactionOutcome.RolledBack,
        _ => true,
    };

    /// <summary>An async method of its own, so that what the observer puts into an async local ends with its call.</summary>
    private async ValueTask CallApartAsync(Call call, bool async) => await bus.Invoker.CallAsync(call, async).ConfigureAwait(false);

    private async ValueTask CallDetachedAsync(Delivery delivery, EventSource source, Chain chain, bool async)
    {
        chain.IsActive = true;
        try
        {
            using var detached = Detach(chain, delivery.Event.Baggage is { IsReportingFailure: true });
            var call = new Call(delivery, bus.Root, bus.Queues.Stopping) { Depth = chain.Depth };
            if (delivery.Observer.TryAim(ref call, source.Services))
            {
                await bus.Invoker.CallInNewScopeAsync(call, async).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            // The report starts a new chain, or the failure of one that was too deep could not be reported.
            chain.IsActive = false;
            await bus.Failures.FailedAsync(delivery, exception, async).ConfigureAwait(false);
        }
        finally
        {
            chain.IsActive = false;
        }
    }

    /// <summary>The firing scope; failing that, the scope of the unit of work in progress; failing that, a new one.</summary>
    private (IServiceProvider Services, AsyncServiceScope? Own) FindScope(PendingEvent pending, BoundObserver[] observers)
    {
        var source = pending.Source;
        if (!Array.Exists(observers, static o => !o.Definition.IsBackground && o.NeedsScope))
        {
            return (bus.Root, null);
        }

        if ((source.LiveScope ?? (source.Context is null ? bus.Flow.Work?.LiveScope : null)) is { } live)
        {
            return (live, null);
        }

        var own = bus.Scopes.Create(pending.Occurrence.Baggage?.Carried);
        return (bus.Persistence?.Lend(source.Context, pending.Transaction, own.ServiceProvider) ?? own.ServiceProvider, own);
    }
}
