using System.Runtime.ExceptionServices;

namespace Phased;

/// <summary>The rules of propagation, for <see cref="ITransactions"/> and <see cref="TransactionalAttribute"/> alike.</summary>
internal sealed class WorkRunner(Bus bus)
{
    private readonly AmbientResource _ambient = new(bus);

    public static InvalidOperationException NotRegistered(Type contextType) =>
        new($"{TypeNames.Of(contextType)} is not a registered context. Call AddEvents().AddPersistence<{TypeNames.Of(contextType)}>().");

    /// <summary>Throws if the attribute names a context that is not registered, or should name one.</summary>
    public void Check(TransactionalAttribute attribute) => ResourceFor(attribute.Context);

    public ITransactionResource ResourceFor(Type? contextType) =>
        bus.Persistence?.ResourceFor(contextType) ?? (contextType is null ? _ambient : throw NotRegistered(contextType));

    /// <summary>The transaction that covers a resource, or with none given the innermost.</summary>
    public EventTransaction? FindCurrent(IServiceProvider services, ITransactionResource? resource)
    {
        var scope = bus.Scopes.IsLive(services) ? services : null;
        return bus.Ambient.Current() ?? bus.Joiner.Candidates(scope, context: null, bus.Flow).FirstOrDefault(t => resource?.IsCoveredBy(t, scope) != false);
    }

    public async ValueTask RunAsync(IServiceProvider services, TransactionalAttribute attribute, WorkBody body, bool async, CancellationToken token)
    {
        ExceptionDispatchInfo? exempt = null;
        async ValueTask Tolerant(IServiceProvider scope, CancellationToken token)
        {
            try
            {
                exempt = null;
                await body(scope, token).ConfigureAwait(false);
            }
            catch (Exception exception) when (attribute.DontRollbackOn.Any(type => type.IsInstanceOfType(exception)))
            {
                exempt = ExceptionDispatchInfo.Capture(exception);
            }
        }

        await RunAsync(services, ResourceFor(attribute.Context), attribute.Propagation, Tolerant, async, token).ConfigureAwait(false);
        exempt?.Throw();
    }

    public async ValueTask RunAsync(
        IServiceProvider services, ITransactionResource resource, Propagation propagation, WorkBody body, bool async, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var isolates = propagation is Propagation.RequiresNew or Propagation.NotSupported;
        var current = isolates ? null : FindCurrent(services, resource);
        Refuse(propagation, current);

        var flow = bus.Flow;
        var callers = bus.Scopes.IsLive(services) ? services : flow.Work?.LiveScope;
        if (isolates || (current is null && propagation == Propagation.Required))
        {
            // Fires of the work belong to the work, whatever contexts its caller has made.
            bus.Persistence?.LeaveFlow();
        }

        var suspended = isolates ? Suspend(callers, flow) : null;
        using var suppression = isolates ? AmbientTransactions.Suppress() : null;
        var own = isolates || callers is null ? bus.Scopes.Create(bus.Scopes.Capture(callers)) : (Microsoft.Extensions.DependencyInjection.AsyncServiceScope?)null;
        var scope = own?.ServiceProvider ?? callers!;

        // The frame outlives the body, so that observers and saves at the commit are still inside the unit of work.
        WorkFrame? frame = null;
        ValueTask Enter(EventTransaction? begun)
        {
            frame?.IsOver = true;
            bus.Flow = flow with { Work = frame = new WorkFrame(flow.Work, scope, begun, suspended), Own = isolates ? null : flow.Own };
            return body(scope, token);
        }

        try
        {
            if (current is not null)
            {
                await JoinAsync(scope, resource, current, () => Enter(null), async, token).ConfigureAwait(false);
            }
            else if (propagation is Propagation.Required or Propagation.RequiresNew)
            {
                // What is suspended is still held while the new transaction begins.
                bus.Flow = flow with { Work = frame = new WorkFrame(flow.Work, scope, transaction: null, suspended) };
                await resource.RunNewAsync(scope, Enter, async, token).ConfigureAwait(false);
            }
            else
            {
                await resource.RunJoinedAsync(scope, transaction: null, () => Enter(null), async, token).ConfigureAwait(false);
            }
        }
        finally
        {
            frame?.IsOver = true;
            if (own is { } made)
            {
                await Scopes.DisposeAsync(made, async).ConfigureAwait(false);
            }
        }
    }

    private static void Refuse(Propagation propagation, EventTransaction? current)
    {
        switch (propagation)
        {
            case Propagation.Mandatory when current is null:
                throw new InvalidOperationException("The work has Propagation.Mandatory, but there is no transaction. Begin one first, or use Propagation.Required.");
            case Propagation.Never when current is not null:
                throw new InvalidOperationException($"The work has Propagation.Never, but it was called in {current}. Call it outside, or use Propagation.NotSupported.");
            case < Propagation.Required or > Propagation.Never:
                throw new ArgumentOutOfRangeException(nameof(propagation), propagation, "This is not one of the six propagations.");
        }
    }

    private static async ValueTask JoinAsync(
        IServiceProvider scope, ITransactionResource resource, EventTransaction current, Func<ValueTask> body, bool async, CancellationToken token)
    {
        try
        {
            await resource.RunJoinedAsync(scope, current, body, async, token).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            current.Doom(exception, isFailedWork: true);
            throw;
        }
    }

    private EventTransaction[] Suspend(IServiceProvider? scope, Flow flow) =>
        [.. bus.Joiner.Candidates(scope, context: null, flow).Append(bus.Ambient.Current()).OfType<EventTransaction>()];
}
