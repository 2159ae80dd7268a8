using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Shows fires the transactions and the coming saves of contexts. Phased.Events reaches this package through it.</summary>
internal sealed class ContextTransactionSource(ContextRegistry registry) : ITransactionSource
{
    // One for each context, because a scope that calls BeginAsync keeps a rollback for each resource until it ends.
    private readonly Dictionary<RegisteredContext, ContextResource> _resources =
        registry.All.ToDictionary(static registered => registered, static registered => new ContextResource(registered));

    public IEnumerable<EventTransaction> FindOpen(IServiceProvider? scope, object? resource)
    {
        if (resource is ContextReference named)
        {
            return !named.IsGone && named.Context.FindOpen() is { } open ? [open] : [];
        }

        // A context that shared a transaction keeps it after another has ended it, which says nothing about the scope's
        // later work.
        return ScopeContexts.Find(registry, scope, resource)
            .Select(static context => context.FindOpen())
            .OfType<EventTransaction>()
            .Where(static open => open is not LocalTransaction { Outcome: not TransactionOutcome.Pending });
    }

    public IEventTarget? FindNextSave(FireOrigin origin, Plan plan)
    {
        var candidates = FindSavers(origin);
        if (candidates.Count > 1)
        {
            var names = string.Join(" or of ", candidates.Select(static context => context.Name));
            throw new InvalidOperationException(
                $"Cannot fire {plan.Name}: it could wait for the next save of {names}. Name the context with In(db).");
        }

        if (candidates.Count == 0 && origin.Resource is null && !registry.Core.Flow.IsDetached)
        {
            foreach (var registered in registry.All)
            {
                registered.WarnIfFactoryIsUnseen(plan.Name);
            }
        }

        return candidates.Count == 0 ? null : candidates[0].Waiting;
    }

    public object? FindInFlow(FireOrigin origin, Plan plan, EventTransaction? open)
    {
        if (FlowContexts.Entries.Length == 0 && origin.Holder is null)
        {
            return null;
        }

        return new FlowContextChooser(registry, origin, plan.Name).Choose(open) is { } context ? new FoundInFlow(context) : null;
    }

    public void LeaveFlow() => FlowContexts.Leave();

    public void RefuseIfUntrue(FireOrigin origin, Plan plan, object payload)
    {
        if (origin.Resource is RaisedEvent raised)
        {
            lock (raised.Context.Gate)
            {
                raised.Context.Changes.Stale.CheckRaised(raised.Payload, raised.Entity, raised.Changes);
            }

            return;
        }

        foreach (var context in FindFirers(origin, plan))
        {
            lock (context.Gate)
            {
                context.ChangesIfAny?.Stale.CheckFire(payload);
            }
        }
    }

    public void Announce(PendingEvent pending, EventTransaction transaction)
    {
        if (pending.Origin.Resource is RaisedEvent raised)
        {
            EventChanges.OfEntity(pending, raised.Context, raised.Changes);
            return;
        }

        var contexts = transaction switch
        {
            LocalTransaction => ContextParticipant.ContextsOf(transaction),
            AmbientTransaction => FindFirers(pending.Origin, pending.Plan)
                .FindAll(context => context.FindTransaction() == transaction),
            _ => [],
        };
        if (contexts.Count == 0 || transaction.Outcome != TransactionOutcome.Pending)
        {
            return;
        }

        // The commit must know of a context that still has an announced change.
        foreach (var context in EventChanges.OfFire(pending, contexts).Contexts)
        {
            ContextParticipant.Of(transaction, registry).Add(context);
        }
    }

    public void Enlist(EventTransaction transaction, FireOrigin origin)
    {
        if (origin.Resource is ContextReference named)
        {
            ScopeContexts.Find(registry, scope: null, named).ForEach(ContextParticipant.Of(transaction, registry).Add);
        }
        else if (origin is { Resource: null, LiveScope: { } scope })
        {
            ContextParticipant.Of(transaction, registry).AddScope(scope);
        }
    }

    public ObserverServices ShareWithNewScope(PendingEvent pending, IServiceProvider newScope)
    {
        var transaction = pending.Transaction;
        var services = FindLender(pending) is { } lender ? ObserverScope.Open(newScope, lender) : newScope;
        return new(services, execution => SaveAsync(newScope, transaction, execution));
    }

    public ObserverServices? ShareWithLiveScope(PendingEvent pending, IServiceProvider liveScope)
    {
        // Changes that the scope's context already has are not the observers', and must not be saved with theirs.
        if (pending.Origin.Resource is not ContextReference { IsGone: false, Context: var lender }
            || lender.FindOpen() is not LocalTransaction transaction
            || ObserverScope.FindBorrower(liveScope, lender) is not { } borrower
            || borrower.Db.ChangeTracker.HasChanges())
        {
            return null;
        }

        borrower.BorrowInFlow(transaction);
        return new(liveScope, execution => borrower.SaveIfNeededAsync(execution));
    }

    public ITransactionResource? FindResource(Type? type)
    {
        if (type is null && registry.All.Count > 1)
        {
            throw new InvalidOperationException(
                "Several contexts are registered " +
                $"({TypeNames.Of(registry.All.Select(static registered => registered.Type))}), so a unit of work must " +
                "say which it runs on. Use For<TContext>(), or set Context on [Transactional].");
        }

        return (type is null ? registry.All[0] : registry.Find(type)) is { } found ? _resources[found] : null;
    }

    /// <summary>The context whose instance and transaction the observers of an event get.</summary>
    private static HookedContext? FindLender(PendingEvent pending)
    {
        if (pending.Origin.Resource is ContextReference { IsGone: false } named)
        {
            return named.Context;
        }

        return pending.Transaction is LocalTransaction local ? ContextParticipant.ContextsOf(local).FirstOrDefault() : null;
    }

    /// <summary>The contexts whose next save a fire could wait for.</summary>
    private List<HookedContext> FindSavers(FireOrigin origin)
    {
        var scope = origin.LiveScope;
        var all = ScopeContexts.Find(registry, scope, origin.Resource);
        var asksForNextSave = origin.JoinMode == JoinMode.NextSave;
        if (origin.Resource is FoundInFlow || (asksForNextSave && all.Count == 1))
        {
            return all;
        }

        var changed = all.FindAll(static context => context.Waiting.ExpectsSave());
        if (changed.Count > 0 || !asksForNextSave)
        {
            return changed;
        }

        if (all.Count > 0 || scope is null || origin.Resource is not null)
        {
            return all;
        }

        var scoped = registry.All.Where(static registered => registered.Lifetime == ServiceLifetime.Scoped);
        return [.. scoped.Select(registered => HookedContext.Of(registered.Get(scope), registry))];
    }

    /// <summary>Saves what observers left in the contexts of the scope that was made for them.</summary>
    private async ValueTask SaveAsync(IServiceProvider scope, EventTransaction? transaction, Execution execution)
    {
        var lender = scope.GetRequiredService<ScopeContexts>().Lender;
        transaction ??= lender?.FindTransaction();
        if (transaction is null)
        {
            return;
        }

        foreach (var context in ScopeContexts.Find(registry, scope))
        {
            var takesPart = context.FindTransaction() is { } own ? own == transaction : transaction is StandaloneTransaction;
            if (takesPart && context != lender)
            {
                await context.SaveIfNeededAsync(execution).ConfigureAwait(false);
            }
        }
    }

    /// <summary>
    /// The contexts that a fire can be about. An ambient transaction may have others, which other flows are working with.
    /// </summary>
    private List<HookedContext> FindFirers(FireOrigin origin, Plan plan)
    {
        var contexts = ScopeContexts.Find(registry, origin.LiveScope, origin.Resource);
        if (origin.Resource is null)
        {
            contexts.AddRange(new FlowContextChooser(registry, origin, plan.Name).FindOthers());
        }

        return contexts;
    }
}
