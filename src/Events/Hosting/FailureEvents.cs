namespace Phased;

/// <summary>Fires <see cref="ObserverFailed"/>, so that it reaches every observer that can still be called.</summary>
internal sealed class FailureEvents(Bus bus)
{
    public async ValueTask FireAsync(ObserverFailed report, IReadOnlyDictionary<string, string>? carried, bool async)
    {
        // Values that a carrier refuses may be the very failure, and must not keep the report from its observers too.
        var source = new EventSource(bus, bus.Root) { Carried = carried is not null && bus.Scopes.CanRestore(carried) ? carried : null };
        var plan = ChoosePlan(report);
        try
        {
            await bus.Dispatcher.FireOwnAsync(source, plan, report, async, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception rollback)
        {
            // What an inline observer fired or saved has failed the report's transaction. The report is true all the same.
            bus.Failures.TryLog(log => log.NotReported(report.Observer.ToString(), rollback));
            var rest = bus.Planner.PlanForRest(typeof(ObserverFailed), static o => o.Definition.Phase == TransactionPhase.AfterSuccess);
            if (rest.After.Length > 0)
            {
                await bus.Dispatcher.FireOwnAsync(source, rest, report, async, CancellationToken.None).ConfigureAwait(false);
            }
        }
    }

    private static bool NeedsProvider(BoundObserver observer)
    {
        try
        {
            return observer.NeedsScope;
        }
        catch (ObjectDisposedException)
        {
            // It is too late even to find out where its instance comes from.
            return true;
        }
    }

    /// <summary>Inline observers share one scope, so once the provider gives none, those that need it would stop them all.</summary>
    private Plan ChoosePlan(ObserverFailed report)
    {
        if (!Scopes.RefusesRequests(bus.Root))
        {
            return bus.Planner.PlanFor(typeof(ObserverFailed), QualifierSet.None);
        }

        if (Array.Exists(bus.Observers.Matching(typeof(ObserverFailed)), o => o.IsEnabled && NeedsProvider(o)))
        {
            bus.Failures.TryLog(log => log.NotReported(report.Observer.ToString(), new ObjectDisposedException(nameof(IServiceProvider))));
        }

        return bus.Planner.PlanWithout(typeof(ObserverFailed), static o => !o.IsEnabled || NeedsProvider(o));
    }
}
