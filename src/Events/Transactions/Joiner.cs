using System.Collections.Concurrent;

namespace Phased;

/// <summary>Decides which transaction a fire joins.</summary>
internal sealed class Joiner(Bus bus)
{
    private readonly ConcurrentDictionary<Type, bool> _warned = new();

    /// <summary>Finds what a fire joins, and refuses to guess if the options say so.</summary>
    public Joined Join(EventSource source, Plan plan, object payload, Flow flow)
    {
        if (source.Joining == Joining.Standalone)
        {
            return new(source, null);
        }

        bus.Persistence?.RefuseIfUntrue(source, plan, payload);
        var found = FindTransaction(source, plan, flow);
        if (found.Target is not null)
        {
            return found;
        }

        var isGuess = source is { Joining: Joining.Unsaid, Context: null } && Enclosing(flow) is null && !flow.IsDetached;
        if (isGuess && bus.Options.WithoutTransaction == WithoutTransaction.Throw)
        {
            throw new InvalidOperationException(
                $"Cannot fire {plan.Name} outside a transaction: {nameof(EventOptions)}.{nameof(WithoutTransaction)} is Throw. " +
                "Begin a transaction, or say what is meant with WithNextSave(), In(db) or Standalone().");
        }

        return FindSave(found.Source, plan, flow);
    }

    /// <summary>Finds what a fire would join, whatever the options say about guessing.</summary>
    public Joined Find(EventSource source, Plan plan, Flow flow)
    {
        if (source.Joining == Joining.Standalone)
        {
            return new(source, null);
        }

        var found = FindTransaction(source, plan, flow);
        return found.Target is null ? FindSave(found.Source, plan, flow) : found;
    }

    /// <summary>Adds an event to what it joins. Returns false if that has already rolled back.</summary>
    public bool TryAdd(PendingEvent pending, IEventTarget target)
    {
        if (target is EventTransaction transaction)
        {
            bus.Persistence?.Announce(pending, transaction);
        }

        return target.TryAdd(pending);
    }

    /// <summary>The transactions in progress for a scope and a flow, other than the ambient one and suspended ones.</summary>
    public IEnumerable<EventTransaction> Candidates(IServiceProvider? scope, object? context, Flow flow)
    {
        var open = bus.Persistence?.FindOpen(scope, context) ?? [];
        if (context is not null || flow.Work is not { } work)
        {
            return open;
        }

        return work.Transactions().Concat(open.Except(work.Suspended()));
    }

    /// <summary>Whether the caller may wait for room in a queue: not while it holds a transaction, nor in a background observer.</summary>
    public bool MayWait(EventSource source) =>
        !HoldsTransaction(bus.Flow) && (bus.Persistence is null || !bus.Persistence.FindOpen(source.LiveScope, source.Context).Any());

    public static bool HoldsTransaction(Flow flow) => flow.MustNotWait || flow.Work?.HoldsTransaction() == true || AmbientTransactions.Exists();

    public void StageDurable(PendingEvent pending, IEventTarget target, bool isUnasked)
    {
        var plan = pending.Plan;
        var outbox = bus.Durable ?? throw new InvalidOperationException($"Cannot fire {plan.Name}. {ObserverCheck.NoOutbox(plan.Durable[0])}");
        outbox.Stage(pending, target);
        if (isUnasked && _warned.TryAdd(plan.EventType, true))
        {
            bus.Logger.DurableWithoutTransaction(plan.Name);
        }
    }

    private static InvalidOperationException NoNextSave(Plan plan) => new(
        $"Cannot fire {plan.Name} with the next save: the firing scope has no registered context. " +
        "Call AddPersistence<TContext>() and fire from a scope, or name the context with In(db).");

    /// <summary>The transaction of the fire whose observer is running.</summary>
    private static EventTransaction? Enclosing(Flow flow) => flow.Own is { Outcome: TransactionOutcome.Pending } own ? own : null;

    /// <summary>The ambient transaction, or else an open one. Even with neither, the source may come back naming a context.</summary>
    private Joined FindTransaction(EventSource source, Plan plan, Flow flow)
    {
        var scope = bus.Persistence is null ? null : source.LiveScope;
        var open = bus.Ambient.Current(plan.Name);
        if (open is not null)
        {
            bus.Persistence?.Enlist(open, scope, source.Context);
            return new(source, open);
        }

        var found = FindOpen(scope, source.Context, flow, plan.Name);
        if (source.Context is null && bus.Persistence?.FindInFlow(source, found ?? Enclosing(flow) as LocalTransaction, plan.Name) is { } context)
        {
            source = source with { Context = context };
            found = FindOpen(scope, context, flow, plan.Name);
        }

        if (found is AmbientTransaction)
        {
            bus.Persistence?.Enlist(found, scope, source.Context);
        }

        return new(source, found?.TargetFor(plan));
    }

    /// <summary>A pending save, or else the transaction of the enclosing fire.</summary>
    private Joined FindSave(EventSource source, Plan plan, Flow flow)
    {
        var enclosing = Enclosing(flow);
        if (enclosing is { IsCommitting: true } && source.Context is null)
        {
            return new(source, enclosing);
        }

        var isAsked = source.Joining == Joining.NextSave;
        var save = bus.Persistence?.FindNextSave(source.LiveScope, source.Context, isAsked, plan.Name);
        return save is null && isAsked ? throw NoNextSave(plan) : new(source, save ?? enclosing);
    }

    private EventTransaction? FindOpen(IServiceProvider? scope, object? context, Flow flow, string eventName)
    {
        if (flow.Work is null && scope is null && context is null)
        {
            return null;
        }

        EventTransaction? found = null;
        foreach (var candidate in Candidates(scope, context, flow))
        {
            if (found is not null && found != candidate)
            {
                throw new InvalidOperationException(
                    $"Cannot fire {eventName}: it could join {found} or {candidate}. Name the context with In(db), or let them share one transaction.");
            }

            found = candidate;
        }

        return found;
    }
}
