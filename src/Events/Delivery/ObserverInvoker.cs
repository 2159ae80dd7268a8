using System.Data.Common;
using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Phased.Infrastructure;

namespace Phased;

/// <summary>Makes one call of one observer, inside its span, its timeout, its middleware and its <see cref="TransactionalAttribute"/>.</summary>
internal sealed class ObserverInvoker(
    Registrations registrations,
    Scopes scopes,
    Telemetry telemetry,
    PolicyRunner policies,
    WorkRunner work,
    Resources resources,
    CurrentFlow current)
{
    private readonly Type[] _middleware = [.. registrations.Middleware];

    /// <summary>
    /// Calls an observer in a new scope, with the carried values restored. The caller's flow must have no cause. It may throw at
    /// once, and may leave with the caller whatever the carriers or the observer put into async locals.
    /// </summary>
    public ValueTask CallInNewScopeAsync(in DeliveryAttempt call) => call.Cause is { } cause ? AsCauseAsync(call, cause) : InNewScopeAsync(call);

    public ValueTask CallAsync(in DeliveryAttempt call, IServiceProvider scope)
    {
        var observer = call.Observer;
        var isPlain = !observer.IsWrapped && !call.Delivery.ResumesTrace && observer.Policy.Timeout is null && !telemetry.IsOn;
        var mayBlock = call.Execution.IsSynchronous && (observer.IsWrapped || observer.Definition.ReturnsTask);
        if (!mayBlock)
        {
            return isPlain ? Invoke(call, scope, scope) : ObserveAsync(call, scope);
        }

        ValueTask running;
        using (Blocking.LeaveContext())
        {
            running = isPlain ? Invoke(call, scope, scope) : ObserveAsync(call, scope);
        }

        return running.WaitIfSynchronous(call.Execution);
    }

    /// <param name="call">The call.</param>
    /// <param name="scope">Gives the instance.</param>
    /// <param name="arguments">Gives the method's parameters.</param>
    private static ValueTask Invoke(in DeliveryAttempt call, IServiceProvider scope, IServiceProvider arguments)
    {
        var definition = call.Observer.Definition;
        var target = call.Target ?? call.Observer.Instances?.Get(scope);
        if (target is null && !definition.IsStatic)
        {
            return ValueTask.CompletedTask;
        }

        var metadata = definition.TakesMetadata ? call.Delivery.Describe(call.Attempt) : default;
        var context = new ObserverContext(arguments, metadata, call.Execution.CancellationToken)
        {
            BatchMetadata = definition.TakesMetadata ? call.Batch?.Describe(call.Attempt) : null,
        };
        ref var threadDepth = ref Chain.ThreadDepth;
        var outer = threadDepth;
        threadDepth = call.Depth;
        try
        {
            return definition.Invoke(target, call.Argument, in context);
        }
        finally
        {
            threadDepth = outer;
        }
    }

    private static async ValueTask DisposeAfterAsync(Task running, AsyncServiceScope scope, Execution execution)
    {
        try
        {
            await running.ConfigureAwait(false);
        }
        finally
        {
            await Scopes.DisposeAsync(scope, execution).ConfigureAwait(false);
        }
    }

    /// <summary>On a context, an observer whose connection is a registered service goes on getting that service.</summary>
    private static IServiceProvider ArgumentsOf(in DeliveryAttempt call, IServiceProvider scope, EventTransaction? transaction, DbConnection? given)
    {
        var parameters = call.Observer.TransactionParameters;
        if (parameters.Length == 0 || transaction is not LocalTransaction local)
        {
            return scope;
        }

        var areServices = given is null && parameters.All(parameter => parameter.CanResolve(scope));
        return areServices ? scope : new TransactionArguments(scope, local);
    }

    private async ValueTask AsCauseAsync(DeliveryAttempt call, Guid eventId)
    {
        using var cause = current.BeginCause(eventId);
        await InNewScopeAsync(call).ConfigureAwait(false);
    }

    private ValueTask InNewScopeAsync(in DeliveryAttempt call)
    {
        if (!call.Observer.NeedsScope && !scopes.HasCarriers)
        {
            return CallAsync(call, scopes.Root);
        }

        var scope = scopes.Create(call.Delivery.Occurrence.Envelope?.Carried);
        Task? running;
        try
        {
            running = CallAsync(call, scope.ServiceProvider).Unfinished();
        }
        catch (Exception exception)
        {
            running = Task.FromException(exception);
        }

        return running is null ? Scopes.DisposeAsync(scope, call.Execution) : DisposeAfterAsync(running, scope, call.Execution);
    }

    private async ValueTask ObserveAsync(DeliveryAttempt call, IServiceProvider scope)
    {
        using var activity = telemetry.StartCall(call.Delivery, call.Attempt);
        Telemetry.DescribeBatch(activity, call.Batch?.Deliveries);
        var started = Stopwatch.GetTimestamp();
        try
        {
            await (call.Observer.Policy.Timeout is null ? InMiddlewareAsync(call, scope) : InTimeAsync(call, scope)).ConfigureAwait(false);
            telemetry.CountCall(call.Delivery, started, exception: null);
        }
        catch (Exception exception)
        {
            Telemetry.Fail(activity, exception);
            telemetry.CountCall(call.Delivery, started, exception);
            throw;
        }
    }

    private ValueTask InTimeAsync(DeliveryAttempt call, IServiceProvider scope) => policies.TimeAsync(
        call.Observer.Policy,
        call.Delivery.Occurrence.Payload.GetType(),
        token => InMiddlewareAsync(call.WithToken(token), scope),
        call.Execution.CancellationToken);

    private ValueTask InMiddlewareAsync(in DeliveryAttempt call, IServiceProvider scope) =>
        _middleware.Length == 0 ? InTransactionAsync(call, scope) : ThroughMiddlewareAsync(call, scope);

    private ValueTask ThroughMiddlewareAsync(DeliveryAttempt call, IServiceProvider scope)
    {
        ValueTask From(int index, ObserverCall seen) => index == _middleware.Length
            ? InTransactionAsync(call.WithToken(seen.CancellationToken), scope)
            : ((IObserverMiddleware)scope.GetRequiredService(_middleware[index])).InvokeAsync(seen, next => From(index + 1, next));

        var metadata = call.Delivery.Describe(call.Attempt);
        return From(0, new ObserverCall(call.Observer.Info, call.Argument, metadata, scope, call.Execution.CancellationToken));
    }

    private ValueTask InTransactionAsync(in DeliveryAttempt call, IServiceProvider scope) =>
        call.Observer.Transactional is { } transactional ? InUnitOfWorkAsync(call, scope, transactional) : Invoke(call, scope, scope);

    private async ValueTask InUnitOfWorkAsync(DeliveryAttempt call, IServiceProvider scope, TransactionalAttribute transactional)
    {
        using var cancellation = call.HasOwnToken ? new WorkCancellation(call.Execution.CancellationToken) : null;
        var connection = call.Record?.Connect(scope);
        var resource = connection is null ? resources.Of(transactional.Context) : resources.On(connection);
        ValueTask Body(IServiceProvider workScope, CancellationToken token)
        {
            var transaction = call.Record is null ? null : work.FindCurrent(workScope, resource);
            ValueTask Call() => Invoke(call, workScope, ArgumentsOf(call, workScope, transaction, connection));
            ValueTask Observe() => cancellation?.AroundAsync(Call) ?? Call();
            return call.Record?.AroundAsync(workScope, transaction, Observe, token) ?? Observe().WaitIfSynchronous(call.Execution);
        }

        var execution = call.Execution with { CancellationToken = cancellation?.Token ?? call.Execution.CancellationToken };
        await work.RunAsync(scope, resource, transactional, Body, execution).ConfigureAwait(false);
    }
}
