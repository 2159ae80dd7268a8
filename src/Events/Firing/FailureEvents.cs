namespace Phased;

/// <summary>Fires <see cref="ObserverFailed"/>, so that it reaches every observer that can still be called.</summary>
internal sealed class FailureEvents(Dispatcher dispatcher, Router router, ObserverCatalog catalog, Scopes scopes, PhasedLog log) : IFailureSink
{
    public async ValueTask FireAsync(ObserverFailed report, ObserverDelivery failed, Execution execution)
    {
        var carried = failed.Occurrence.Envelope?.Carried;
        var origin = new FireOrigin(scopes, scopes.Root) { Carried = carried is not null && CanRestore(carried) ? carried : null };
        var request = new FireRequest(origin, ChooseRoute(report), report) { CausedBy = failed.Cause };
        try
        {
            await dispatcher.FireDetachedAsync(request, execution).ConfigureAwait(false);
        }
        catch (Exception rollback)
        {
            // What an inline observer fired or saved has failed the report's transaction. The report is true all the same.
            log.NotReported(report.Observer.ToString(), rollback);
            var rest = router.ForRest(typeof(ObserverFailed), static o => o.Info.Phase == TransactionPhase.AfterSuccess);
            if (rest.Plan.After.Length > 0)
            {
                await dispatcher.FireDetachedAsync(request with { Route = rest }, execution).ConfigureAwait(false);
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

    /// <summary>Values that a carrier refuses, as of a deleted tenant, may be the very failure. They must not stop the report too.</summary>
    private bool CanRestore(IReadOnlyDictionary<string, string> carried)
    {
        try
        {
            Scopes.DisposeAsync(scopes.Create(carried), Execution.Synchronous).Finish();
            return true;
        }
        catch (Exception refusal)
        {
            log.NotRestored(refusal);
            return false;
        }
    }

    /// <summary>Inline observers share one scope, so once the provider gives none, those that need it would stop them all.</summary>
    private Route ChooseRoute(ObserverFailed report)
    {
        if (!Scopes.RefusesRequests(scopes.Root))
        {
            return router.For(typeof(ObserverFailed), QualifierSet.None);
        }

        if (Array.Exists(catalog.Matching(typeof(ObserverFailed)), o => o.IsEnabled && NeedsProvider(o)))
        {
            log.NotReported(report.Observer.ToString(), new ObjectDisposedException(nameof(IServiceProvider)));
        }

        return router.Without(typeof(ObserverFailed), static o => !o.IsEnabled || NeedsProvider(o));
    }
}
