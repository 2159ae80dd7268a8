namespace Phased;

/// <summary>What surrounds <see cref="DirectCalls{T}"/>: a scope if the firer has none, and the way back to the full path.</summary>
internal static class DirectDispatch
{
    /// <summary>Goes on where the direct calls stopped.</summary>
    public static async Task ResumeAsync(EventSource source, Plan plan, object payload, Interruption interruption, bool async, CancellationToken token)
    {
        try
        {
            await ContinueAsync(source, plan, payload, interruption, async, token).ConfigureAwait(false);
        }
        catch (Exception exception) when (interruption != Interruption.TooDeep)
        {
            plan.Bus.Dispatcher.Doom(Pending(source, plan, payload), exception);
            throw;
        }
    }

    /// <summary>A unit of work in progress lends its scope, and a named context its transaction. Only the full path knows how.</summary>
    public static Task? RunInOwnScope<T>(EventSource source, Plan plan, DirectCalls<T> calls, T payload, bool async, CancellationToken token)
        where T : notnull => source.Context is null && plan.Bus.Flow.Work is null
        ? RunInOwnScopeAsync(source, plan, calls, payload, async, token)
        : plan.Bus.Dispatcher.Fire(source, plan, payload, async, token);

    private static async Task RunInOwnScopeAsync<T>(EventSource source, Plan plan, DirectCalls<T> calls, T payload, bool async, CancellationToken token)
        where T : notnull
    {
        Interruption? interruption = null;
        try
        {
            var scope = plan.Bus.Scopes.Create(carried: null);
            try
            {
                if ((interruption = calls.Run(payload, scope.ServiceProvider, token)) is not null)
                {
                    await ContinueAsync(source with { Services = scope.ServiceProvider }, plan, payload, interruption, async, token).ConfigureAwait(false);
                }
            }
            finally
            {
                await Scopes.DisposeAsync(scope, async).ConfigureAwait(false);
            }
        }
        catch (Exception exception) when (interruption != Interruption.TooDeep)
        {
            plan.Bus.Dispatcher.Doom(Pending(source, plan, payload), exception);
            throw;
        }
    }

    private static async ValueTask ContinueAsync(EventSource source, Plan plan, object payload, Interruption interruption, bool async, CancellationToken token)
    {
        if (interruption == Interruption.TooDeep)
        {
            throw Chain.TooDeep(plan);
        }

        if (!interruption.Call.IsCompleted)
        {
            plan.NoteSuspension();
        }

        // The await keeps the caller's context, so that each observer starts where the first one did.
        var pending = Pending(source, plan, payload);
        await interruption.Call.WaitUnless(async);
        await plan.Bus.Phases.RunInsideAsync(pending, plan.InProgress[interruption.Next..], async, token).ConfigureAwait(false);
    }

    private static PendingEvent Pending(EventSource source, Plan plan, object payload)
    {
        var flow = plan.Bus.Flow;
        return new(source, plan, new Occurrence(payload, source.Qualifiers, null), Chain.Link(plan, Chain.DepthIn(flow) + 1, flow));
    }
}
