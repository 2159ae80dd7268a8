using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>What a fire joins.</summary>
/// <param name="Origin">The fire's origin. It names the resource, if that was found in the async flow.</param>
/// <param name="Target">A transaction or a pending save. Null if there is nothing to join.</param>
internal readonly record struct Joined(FireOrigin Origin, IEventTarget? Target);

/// <summary>Decides what a fire joins: the ambient transaction, or an open one, or a pending save, or the enclosing one.</summary>
internal sealed class Joiner(
    IEnumerable<ITransactionSource> sources, AmbientTransactions ambient, BegunTransactions begun, CurrentFlow current, IOptions<EventOptions> options)
{
    private readonly ITransactionSource[] _sources = [.. sources];

    /// <summary>Finds what a fire joins, and refuses to guess if the options say so.</summary>
    public Joined Join(FireOrigin origin, Plan plan, object payload, Flow flow)
    {
        if (origin.JoinMode == JoinMode.Standalone)
        {
            return new(origin, null);
        }

        foreach (var source in _sources)
        {
            source.RefuseIfUntrue(origin, plan, payload);
        }

        var found = FindTransaction(origin, plan, flow);
        if (found.Target is not null)
        {
            return found;
        }

        var isGuess = origin is { JoinMode: JoinMode.Automatic, Resource: null } && flow is { OpenEnclosing: null, IsDetached: false };
        if (isGuess && options.Value.WithoutTransaction == WithoutTransaction.Throw)
        {
            throw new InvalidOperationException(
                $"Cannot fire {plan.Name} outside a transaction: {nameof(EventOptions)}.{nameof(WithoutTransaction)} is Throw. " +
                "Begin a transaction, or say what is meant with WithNextSave(), In(db) or Standalone().");
        }

        return FindSave(found.Origin, plan, flow);
    }

    /// <summary>Finds what a fire would join, whatever the options say about guessing.</summary>
    public Joined Find(FireOrigin origin, Plan plan, Flow flow)
    {
        if (origin.JoinMode == JoinMode.Standalone)
        {
            return new(origin, null);
        }

        var found = FindTransaction(origin, plan, flow);
        return found.Target is null ? FindSave(found.Origin, plan, flow) : found;
    }

    /// <summary>Adds an event to what it joins. Returns false if that has already rolled back.</summary>
    public bool TryAdd(PendingEvent pending, IEventTarget target)
    {
        if (target is EventTransaction transaction)
        {
            foreach (var source in _sources)
            {
                source.Announce(pending, transaction);
            }
        }

        return target.TryAdd(pending);
    }

    /// <summary>Makes the firer's resources part of a transaction that belongs to none of them.</summary>
    public void Enlist(EventTransaction transaction, FireOrigin origin)
    {
        foreach (var source in _sources)
        {
            source.Enlist(transaction, origin);
        }
    }

    /// <summary>Hides the resources of this async flow, until the calling async method ends.</summary>
    public void LeaveFlow() => Array.ForEach(_sources, static source => source.LeaveFlow());

    /// <summary>The transactions in progress for a scope and a flow, other than the ambient one and suspended ones.</summary>
    public IEnumerable<EventTransaction> Candidates(IServiceProvider? scope, object? resource, Flow flow)
    {
        var open = OpenInSources(scope, resource);
        if (resource is not null)
        {
            return open;
        }

        if (scope is not null && !begun.IsEmpty)
        {
            open = open.Concat(begun.FindFor(scope, flow.Work));
        }

        return flow.Work is { } work ? work.Transactions().Concat(open.Except(work.Suspended())) : open;
    }

    /// <summary>Whether the caller may wait for room in a queue: not while it holds a transaction, nor in a background observer.</summary>
    public bool MayWait(FireOrigin origin)
    {
        var flow = current.Value;
        return !flow.MustNotWait
            && flow.Work?.Held().Any() != true
            && !AmbientTransactions.Exists()
            && !Candidates(ScopeToSearch(origin), origin.Resource, flow).Any();
    }

    private static InvalidOperationException NoNextSave(Plan plan) => new(
        $"Cannot fire {plan.Name} with the next save: the firing scope has no registered context. " +
        "Call AddPersistence<TContext>() and fire from a scope, or name the context with In(db).");

    private IServiceProvider? ScopeToSearch(FireOrigin origin) => _sources.Length == 0 && begun.IsEmpty ? null : origin.LiveScope;

    private IEnumerable<EventTransaction> OpenInSources(IServiceProvider? scope, object? resource)
    {
        IEnumerable<EventTransaction>? open = null;
        foreach (var source in _sources)
        {
            open = open is null ? source.FindOpen(scope, resource) : open.Concat(source.FindOpen(scope, resource));
        }

        return open ?? [];
    }

    /// <summary>The ambient transaction, or else an open one. Even with neither, the origin may come back naming a resource.</summary>
    private Joined FindTransaction(FireOrigin origin, Plan plan, Flow flow)
    {
        EventTransaction? found = ambient.Current(plan.Name);
        if (found is null)
        {
            found = FindOpen(origin, plan, flow);
            if (origin.Resource is null && FindInFlow(origin, plan, found ?? flow.OpenEnclosing as LocalTransaction) is { } resource)
            {
                origin = origin with { Resource = resource };
                found = FindOpen(origin, plan, flow);
            }
        }

        if (found is AmbientTransaction)
        {
            Enlist(found, origin);
        }

        return new(origin, found?.TargetFor(plan));
    }

    private EventTransaction? FindOpen(FireOrigin origin, Plan plan, Flow flow)
    {
        var scope = ScopeToSearch(origin);
        if (flow.Work is null && scope is null && origin.Resource is null)
        {
            return null;
        }

        EventTransaction? found = null;
        foreach (var candidate in Candidates(scope, origin.Resource, flow))
        {
            if (found is not null && found != candidate)
            {
                throw new InvalidOperationException(
                    $"Cannot fire {plan.Name}: it could join {found} or {candidate}. " +
                    "Let them share one transaction, end one before the other begins, or name a context with In(db).");
            }

            found = candidate;
        }

        return found;
    }

    private object? FindInFlow(FireOrigin origin, Plan plan, EventTransaction? open)
    {
        object? resource = null;
        foreach (var source in _sources)
        {
            resource ??= source.FindInFlow(origin, plan, open);
        }

        return resource;
    }

    /// <summary>A pending save, or else the enclosing transaction.</summary>
    private Joined FindSave(FireOrigin origin, Plan plan, Flow flow)
    {
        var enclosing = flow.OpenEnclosing;
        if (enclosing is { IsCommitting: true } && origin.Resource is null)
        {
            return new(origin, enclosing);
        }

        IEventTarget? save = null;
        foreach (var source in _sources)
        {
            save ??= source.FindNextSave(origin, plan);
        }

        if (save is null && origin.JoinMode == JoinMode.NextSave)
        {
            throw NoNextSave(plan);
        }

        return new(origin, save ?? enclosing);
    }
}
