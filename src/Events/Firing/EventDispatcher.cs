namespace Phased;

/// <summary>The door through which other packages reach the dispatcher and the observers.</summary>
internal sealed class EventDispatcher(
    FiringServices firing, StandaloneTransactions standalones, ObserverInvoker invoker, FailureReporter failures, CurrentFlow current)
    : IEventDispatcher
{
    public Plan PlanFor(Type eventType, QualifierSet qualifiers) => firing.Router.For(eventType, qualifiers).Plan;

    public async ValueTask DeliverAsync(
        IReadOnlyList<ObserverDelivery> deliveries, int attempt, IDeliveryRecord? record, CancellationToken cancellationToken)
    {
        current.BeginWorker();
        current.Value = Flow.Worker;
        var call = new DeliveryAttempt(deliveries[0], Execution.Asynchronous(cancellationToken))
        {
            Attempt = attempt,
            Record = record,
            Batch = deliveries[0].Observer.BatchSize > 0 ? new EventBatch(deliveries) : null,
        };
        await invoker.CallInNewScopeAsync(call).ConfigureAwait(false);
    }

    public async ValueTask ReportFailureAsync(ObserverDelivery delivery, Exception exception)
    {
        current.BeginWorker();
        current.Value = Flow.Worker;
        await failures.FailedAsync(delivery, exception, Execution.Asynchronous()).ConfigureAwait(false);
    }

    public ValueTask FireReceivedAsync(object payload, EventEnvelope sent, int attempt, IServiceProvider scope, CancellationToken cancellationToken)
    {
        var origin = new FireOrigin(firing.Scopes, scope) { ReceivedId = sent.Id };
        var route = firing.Router.ForReceived(payload.GetType());
        var received = new FireRequest(origin, route, payload) { CausedBy = sent.CausedBy, Attempt = attempt };
        return firing.Dispatcher.FireAsync(received, Execution.Asynchronous(cancellationToken));
    }

    public ValueTask FireInSaveAsync(object payload, FireOrigin origin, EventTransaction transaction, Execution execution)
    {
        // An event that defers joins in the usual way, with all its checks. No event can wait for a foreign transaction.
        var route = firing.Router.For(payload.GetType(), QualifierSet.None);
        var target = route.Plan.Defers || transaction is ForeignTransaction ? null : transaction;
        return firing.Dispatcher.FireAsync(new FireRequest(origin, route, payload) { Target = target }, execution);
    }

    public ValueTask CommitAsync(IReadOnlyList<PendingEvent> events, Execution execution) => events is [var first, ..]
        ? standalones.CommitAsync(standalones.For([.. events]), first.Origin, execution)
        : ValueTask.CompletedTask;

    public ValueTask RollBackAsync(IReadOnlyList<PendingEvent> events, Execution execution) =>
        standalones.For([.. events]).RollBackAsync(execution);
}
