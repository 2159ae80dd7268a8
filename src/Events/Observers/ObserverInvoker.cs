using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Makes one call of one observer, inside its span, its middleware and its <see cref="TransactionalAttribute"/>.</summary>
internal sealed class ObserverInvoker(Bus bus)
{
    private readonly Type[] _middleware = [.. bus.Registrations.Middleware];

    /// <summary>
    /// Calls an observer in a new scope, with the carried values restored. It may throw at once, and leaves with the caller
    /// whatever the carriers or the observer put into async locals.
    /// </summary>
    /// <param name="call">The call. Its services are ignored.</param>
    /// <param name="async">False to block.</param>
    public ValueTask CallInNewScopeAsync(in Call call, bool async) =>
        call.Delivery.Observer.NeedsScope || bus.Scopes.HasCarriers ? InNewScopeAsync(call, async) : CallAsync(call, bus.Root, async);

    /// <summary>Calls an observer in the scope of the call.</summary>
    public ValueTask CallAsync(in Call call, bool async) =>
        call.Delivery.Event is { Payload: ObserverFailed, Baggage.IsReportingFailure: true } ? ReportToAsync(call, async) : CallAsync(call, call.Services, async);

    private static ValueTask Invoke(in Call call, IServiceProvider services)
    {
        var observer = call.Delivery.Observer;
        var definition = observer.Definition;
        var target = call.Target ?? observer.Instances?.Get(services);
        if (target is null && !definition.IsStatic)
        {
            return ValueTask.CompletedTask;
        }

        var context = new ObserverContext(services, call.Token);
        if (definition.TakesMetadata)
        {
            context = new ObserverContext(services, call.Delivery.Describe(call.Attempt), call.Token);
        }

        ref var threadDepth = ref Chain.ThreadDepth;
        var outer = threadDepth;
        threadDepth = call.Depth;
        try
        {
            return definition.Invoke(target, call.Delivery.Event.Payload, in context);
        }
        finally
        {
            threadDepth = outer;
        }
    }

    private ValueTask CallAsync(in Call call, IServiceProvider services, bool async)
    {
        var observer = call.Delivery.Observer;
        var isWrapped = observer.IsWrapped || observer.Definition.IsDurable || bus.Telemetry.IsOn;
        if (!isWrapped && (async || !observer.Definition.ReturnsTask))
        {
            return Invoke(call, services);
        }

        ValueTask running;
        using (Blocking.LeaveContext(when: !async && (observer.IsWrapped || observer.Definition.ReturnsTask)))
        {
            running = isWrapped ? ObserveAsync(call with { Services = services }, async) : Invoke(call, services);
        }

        return running.WaitUnless(async);
    }

    /// <summary>A failure is only logged, so one faulty observer of reports keeps no report from the others.</summary>
    private async ValueTask ReportToAsync(Call call, bool async)
    {
        try
        {
            await CallAsync(call, call.Services, async).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            await bus.Failures.FailedAsync(call.Delivery, exception, async).ConfigureAwait(false);
        }
    }

    private ValueTask InNewScopeAsync(in Call call, bool async)
    {
        static async ValueTask DisposeAfterAsync(Task running, AsyncServiceScope scope, bool async)
        {
            try
            {
                await running.ConfigureAwait(false);
            }
            finally
            {
                await Scopes.DisposeAsync(scope, async).ConfigureAwait(false);
            }
        }

        var scope = bus.Scopes.Create(call.Delivery.Event.Baggage?.Carried);
        Task? running;
        try
        {
            running = CallAsync(call, scope.ServiceProvider, async).Unfinished();
        }
        catch (Exception exception)
        {
            running = Task.FromException(exception);
        }

        return running is null ? Scopes.DisposeAsync(scope, async) : DisposeAfterAsync(running, scope, async);
    }

    private async ValueTask ObserveAsync(Call call, bool async)
    {
        using var activity = bus.Telemetry.StartCall(call.Delivery, call.Attempt);
        var started = Stopwatch.GetTimestamp();
        try
        {
            await (_middleware.Length == 0 ? InTransactionAsync(call, async) : ThroughMiddlewareAsync(call, async)).ConfigureAwait(false);
            bus.Telemetry.CountCall(call.Delivery, started, exception: null);
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            bus.Telemetry.CountCall(call.Delivery, started, exception);
            throw;
        }
    }

    private ValueTask ThroughMiddlewareAsync(Call call, bool async)
    {
        ValueTask From(int index, ObserverCall seen) => index == _middleware.Length
            ? InTransactionAsync(call, async)
            : ((IObserverMiddleware)call.Services.GetRequiredService(_middleware[index])).InvokeAsync(seen, next => From(index + 1, next));

        var delivery = call.Delivery;
        return From(0, new ObserverCall(delivery.Observer.Info, delivery.Event.Payload, delivery.Describe(call.Attempt), call.Services, call.Token));
    }

    private ValueTask InTransactionAsync(Call call, bool async)
    {
        if (call.Delivery.Observer.Definition.Transactional is not { } transactional)
        {
            return Invoke(call, call.Services);
        }

        ValueTask Body(IServiceProvider services, CancellationToken token)
        {
            ValueTask Observe() => Invoke(call, services).WaitUnless(async);
            return call.Around is null ? Observe() : call.Around(services, Observe, token);
        }

        return bus.Work.RunAsync(call.Services, transactional, Body, async, call.Token);
    }
}
