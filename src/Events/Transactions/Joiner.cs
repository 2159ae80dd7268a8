using System.Collections.Concurrent;

namespace Phased;

/// <summary>Decides which transaction a fire joins.</summary>
internal sealed class Joiner(Bus bus)
{
    private readonly ConcurrentDictionary<Type, bool> _warned = new();

    /// <summary>The target of a fire that looks for no transaction. Null, in contrast, means that there is none.</summary>
    public static IEventTarget Nothing { get; } = new NoTarget();

    /// <summary>Finds the target for a fire that has observers or listeners to defer.</summary>
    public IEventTarget? Join(EventSource source, Plan plan, Flow flow)
    {
        if (plan.Defers)
        {
            return Find(source, plan, flow, refusesGuessing: bus.Options.WithoutTransaction == WithoutTransaction.Throw && !flow.IsDetached);
        }

        try
        {
            return Find(source, plan, flow);
        }
        catch (InvalidOperationException refusal)
        {
            // A listener must not make a fire fail that would work without it.
            bus.Logger.ListenersSkipped(plan.Name, refusal);
            return Nothing;
        }
    }

    public IEventTarget? Find(EventSource source, Plan plan, Flow flow, bool refusesGuessing = false)
    {
        if (source.Joining == Joining.Standalone)
        {
            return null;
        }

        var scope = bus.Persistence is null ? null : source.LiveScope;
        if (bus.Ambient.Current(plan.Name) is { } ambient)
        {
            bus.Persistence?.Enlist(ambient, scope, source.Context);
            return ambient;
        }

        if (FindOpen(scope, source.Context, flow, plan.Name) is { } open)
        {
            if (open is AmbientTransaction)
            {
                bus.Persistence?.Enlist(open, scope, source.Context);
            }

            return open.TargetFor(plan);
        }

        var enclosing = flow.Own is { Outcome: TransactionOutcome.Pending } own ? own : null;
        if (refusesGuessing && source.Joining == Joining.Unsaid && source.Context is null && enclosing is null)
        {
            throw new InvalidOperationException(
                $"Cannot fire {plan.Name} outside a transaction: {nameof(EventOptions)}.{nameof(WithoutTransaction)} is Throw. " +
                "Begin a transaction, or say what is meant with WithNextSave(), In(db) or Standalone().");
        }

        if (enclosing is { IsCommitting: true } && source.Context is null)
        {
            return enclosing;
        }

        var asked = source.Joining == Joining.NextSave;
        return bus.Persistence?.FindNextSave(scope, source.Context, asked, plan.Name) ?? (asked ? throw NoNextSave(plan) : enclosing);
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

    private sealed class NoTarget : IEventTarget
    {
        public bool TryAdd(PendingEvent pending) => true;
    }
}
