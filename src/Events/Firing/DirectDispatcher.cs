using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>What surrounds <see cref="DirectCalls{T}"/>: a scope if the firer has none, and the way back to the full route.</summary>
internal sealed class DirectDispatcher(
    Dispatcher dispatcher,
    UnjoinedDispatcher unjoined,
    PhaseRunner phases,
    ChainGuard chains,
    CurrentFlow current,
    Scopes scopes,
    Telemetry telemetry)
{
    /// <summary>Goes on where the direct calls stopped.</summary>
    public async Task ResumeAsync(FireOrigin origin, Route route, object payload, Interruption interruption, Execution execution)
    {
        try
        {
            await ContinueAsync(origin, route, payload, interruption, execution).ConfigureAwait(false);
        }
        catch (Exception exception) when (interruption != Interruption.TooDeep)
        {
            unjoined.DoomTransaction(Pending(origin, route, payload), exception);
            throw;
        }
    }

    /// <summary>A unit of work in progress shares its scope, and a named resource its transaction. Only the full route knows how.</summary>
    public Task? RunInOwnScope<T>(FireOrigin origin, Route route, DirectCalls<T> calls, T payload, Execution execution)
        where T : notnull => origin.Resource is null && current.Value.Work is null
        ? RunInOwnScopeAsync(origin, route, calls, payload, execution)
        : dispatcher.FireAsync(new FireRequest(origin, route, payload), execution).AsTask();

    private async Task RunInOwnScopeAsync<T>(FireOrigin origin, Route route, DirectCalls<T> calls, T payload, Execution execution)
        where T : notnull
    {
        Interruption? interruption = null;
        try
        {
            var scope = CreateScope(route.Plan);
            try
            {
                interruption = calls.Run(payload, scope.ServiceProvider, execution.CancellationToken);
                if (interruption is not null)
                {
                    var inScope = origin with { Services = scope.ServiceProvider };
                    await ContinueAsync(inScope, route, payload, interruption, execution).ConfigureAwait(false);
                }
            }
            finally
            {
                await Scopes.DisposeAsync(scope, execution).ConfigureAwait(false);
            }
        }
        catch (Exception exception) when (interruption != Interruption.TooDeep)
        {
            unjoined.DoomTransaction(Pending(origin, route, payload), exception);
            throw;
        }
    }

    /// <summary>A fire that gets no scope never reaches the calls that would count it.</summary>
    private AsyncServiceScope CreateScope(Plan plan)
    {
        try
        {
            return scopes.Create(carried: null);
        }
        catch
        {
            telemetry.CountFire(plan);
            throw;
        }
    }

    private async ValueTask ContinueAsync(FireOrigin origin, Route route, object payload, Interruption interruption, Execution execution)
    {
        if (interruption == Interruption.TooDeep)
        {
            throw chains.TooDeep(route.Plan);
        }

        if (!interruption.Call.IsCompleted)
        {
            route.OnSuspended();
        }

        // The await keeps the caller's context, so that each observer starts where the first one did.
        var pending = Pending(origin, route, payload);
        await interruption.Call.WaitIfSynchronous(execution);
        await phases.RunInProgressAsync(pending, route.Plan.InProgress[(interruption.Index + 1)..], execution).ConfigureAwait(false);
    }

    private PendingEvent Pending(FireOrigin origin, Route route, object payload)
    {
        var flow = current.Value;
        var chain = ChainGuard.Link(route.Plan, ChainGuard.DepthIn(flow) + 1, flow);
        var envelope = flow.CausedBy is { } cause ? new EventEnvelope { Id = EventEnvelope.NewId(), CausedBy = cause } : null;
        return new(origin, route.Plan, new Occurrence(payload, origin.Qualifiers, envelope), chain, route.Phases);
    }
}
