using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Makes one call of one observer, inside its span, its middleware and its <see cref="TransactionalAttribute"/>.</summary>
internal sealed class ObserverInvoker(Bus bus)
{
    private readonly Type[] _middleware = [.. bus.Registrations.Middleware];

    /// <summary>Calls an observer in a new scope, with the carried values restored.</summary>
    /// <param name="call">The call. Its services are ignored.</param>
    /// <param name="async">False to block.</param>
    public async ValueTask CallInNewScopeAsync(Call call, bool async)
    {
        if (!call.Delivery.Observer.NeedsScope && !bus.Scopes.HasCarriers)
        {
            await CallAsync(call with { Services = bus.Root }, async).ConfigureAwait(false);
            return;
        }

        var scope = bus.Scopes.Create(call.Delivery.Event.Baggage?.Carried);
        try
        {
            await CallAsync(call with { Services = scope.ServiceProvider }, async).ConfigureAwait(false);
        }
        finally
        {
            await Scopes.DisposeAsync(scope, async).ConfigureAwait(false);
        }
    }

    public ValueTask CallAsync(in Call call, bool async)
    {
        var observer = call.Delivery.Observer;
        var isWrapped = observer.IsWrapped || observer.Definition.IsDurable || bus.Telemetry.IsOn;
        ValueTask running;
        using (Blocking.LeaveContext(when: !async && (observer.IsWrapped || observer.Definition.ReturnsTask)))
        {
            running = isWrapped ? ObserveAsync(call, async) : Invoke(call);
        }

        return running.WaitUnless(async);
    }

    private static ValueTask Invoke(in Call call)
    {
        var definition = call.Delivery.Observer.Definition;
        var target = call.Target ?? call.Delivery.Observer.Instances?.Get(call.Services);
        if (target is null && !definition.IsStatic)
        {
            return ValueTask.CompletedTask;
        }

        var context = new ObserverContext(call.Services, definition.TakesMetadata ? call.Delivery.Describe(call.Attempt) : default, call.Token);
        var outer = Chain.ThreadDepth;
        Chain.ThreadDepth = call.Depth;
        try
        {
            return definition.Invoke(target, call.Delivery.Event.Payload, in context);
        }
        finally
        {
            Chain.ThreadDepth = outer;
        }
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
            return Invoke(call);
        }

        async ValueTask Body(IServiceProvider services, CancellationToken token)
        {
            if (call.Guard is null || await call.Guard(services, token).ConfigureAwait(false))
            {
                await Invoke(call with { Services = services }).WaitUnless(async).ConfigureAwait(false);
            }
        }

        return bus.Work.RunAsync(call.Services, transactional, Body, async, call.Token);
    }
}

/// <summary>Everything about one call of an observer.</summary>
/// <param name="Delivery">The event and the observer.</param>
/// <param name="Services">The scope to run in.</param>
/// <param name="Token">The observer's token.</param>
internal readonly record struct Call(Delivery Delivery, IServiceProvider Services, CancellationToken Token)
{
    public int Attempt { get; init; } = 1;

    /// <summary>The event's depth in its chain. A worker starts a new chain.</summary>
    public int Depth { get; init; }

    /// <summary>The instance of a conditional observer, found in the firing scope.</summary>
    public object? Target { get; init; }

    /// <summary>Runs first inside the observer's <see cref="TransactionalAttribute"/>. Returning false skips the observer.</summary>
    public Func<IServiceProvider, CancellationToken, ValueTask<bool>>? Guard { get; init; }
}
