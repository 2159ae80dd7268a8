using System.Runtime.ExceptionServices;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>The body of a unit of work. In a synchronous execution it has finished when it returns.</summary>
internal delegate ValueTask WorkBody(IServiceProvider services, CancellationToken cancellationToken);

/// <summary>The rules of propagation, for <see cref="ITransactions"/> and <see cref="TransactionalAttribute"/> alike.</summary>
internal sealed class WorkRunner(Joiner joiner, AmbientTransactions ambient, CurrentFlow current, Scopes scopes)
{
    /// <summary>The transaction that covers a resource, or with none given the innermost.</summary>
    public EventTransaction? FindCurrent(IServiceProvider services, ITransactionResource? resource)
    {
        var scope = scopes.IsLive(services) ? services : null;
        return ambient.Current()
            ?? joiner.Candidates(scope, resource: null, current.Value).FirstOrDefault(open => resource?.IsCoveredBy(open, scope) != false);
    }

    /// <summary>An exception in <see cref="TransactionalAttribute.DontRollbackOn"/> reaches the caller after the commit.</summary>
    public async ValueTask RunAsync(
        IServiceProvider services, ITransactionResource resource, TransactionalAttribute attribute, WorkBody body, Execution execution)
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

        await RunAsync(services, resource, attribute.Propagation, Tolerant, execution).ConfigureAwait(false);
        exempt?.Throw();
    }

    public async ValueTask RunAsync(
        IServiceProvider services, ITransactionResource resource, Propagation propagation, WorkBody body, Execution execution)
    {
        execution.CancellationToken.ThrowIfCancellationRequested();
        var isolates = propagation is Propagation.RequiresNew or Propagation.NotSupported;
        var joined = isolates ? null : FindCurrent(services, resource);
        Refuse(propagation, joined);

        var flow = current.Value;
        var callersScope = scopes.IsLive(services) ? services : flow.Work?.LiveScope;
        var begins = joined is null && propagation is Propagation.Required or Propagation.RequiresNew;
        if (isolates || begins)
        {
            // Fires of the work belong to the work, whatever contexts its caller has made.
            joiner.LeaveFlow();
        }

        var suspended = isolates ? Suspend(callersScope, flow) : null;
        using var suppression = isolates ? AmbientTransactions.Suppress() : null;
        AsyncServiceScope? ownScope = isolates || callersScope is null ? scopes.Create(scopes.Capture(callersScope)) : null;
        var scope = ownScope?.ServiceProvider ?? callersScope!;

        // The frame outlives the body, so that observers and saves at the commit are still inside the unit of work.
        WorkFrame? frame = null;
        ValueTask Enter(EventTransaction? begun)
        {
            frame?.End();
            frame = new WorkFrame(flow.Work, suspended).Begin(scope, begun);
            current.Value = flow with { Work = frame, Enclosing = isolates ? null : joined as LocalTransaction ?? flow.Enclosing };
            return body(scope, execution.CancellationToken);
        }

        try
        {
            if (begins)
            {
                // What is suspended is still held while the new transaction begins.
                frame = new WorkFrame(flow.Work, suspended).Begin(scope, transaction: null);
                current.Value = flow with { Work = frame };
                await resource.RunNewAsync(scope, Enter, execution).ConfigureAwait(false);
            }
            else
            {
                // One that an async helper began with BeginAsync is not ambient here yet.
                using var flowing = joined is AmbientTransaction found && AmbientTransactions.Peek() is null ? new FlowingScope(found.Transaction) : null;
                await resource.RunJoinedAsync(scope, joined, () => Enter(null), execution).ConfigureAwait(false);
            }
        }
        catch (Exception exception) when (joined is not null)
        {
            joined.OnWorkFailed(exception);
            throw;
        }
        finally
        {
            frame?.End();
            if (ownScope is { } made)
            {
                await Scopes.DisposeAsync(made, execution).ConfigureAwait(false);
            }
        }
    }

    private static void Refuse(Propagation propagation, EventTransaction? joined)
    {
        switch (propagation)
        {
            case Propagation.Mandatory when joined is null:
                throw new InvalidOperationException(
                    "The work has Propagation.Mandatory, but there is no transaction. Begin one first, or use Propagation.Required.");
            case Propagation.Never when joined is not null:
                throw new InvalidOperationException(
                    $"The work has Propagation.Never, but it was called in {joined}. Call it outside, or use Propagation.NotSupported.");
            case < Propagation.Required or > Propagation.Never:
                throw new ArgumentOutOfRangeException(nameof(propagation), propagation, "This is not one of the six propagations.");
        }
    }

    private EventTransaction[] Suspend(IServiceProvider? scope, Flow flow) =>
        [.. joiner.Candidates(scope, resource: null, flow).Append(ambient.Current()).OfType<EventTransaction>()];
}
