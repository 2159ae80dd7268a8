using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Answers the bus's questions about the contexts that a scope holds.</summary>
internal sealed class ScopeContexts(ContextRegistry registry) : ITransactionSource
{
    /// <summary>The named context, or else the registered contexts that the scope has built and not disposed.</summary>
    public static List<ContextSession> Find(ContextRegistry registry, IServiceProvider? scope, object? resource = null)
    {
        var found = new List<ContextSession>(1);
        if (resource is NamedContext named)
        {
            ObjectDisposedException.ThrowIf(named.IsGone, named.Session.Context);
            found.Add(named.Session);
        }
        else if (resource is null && scope is not null)
        {
            var built = Scopes.FindDisposables(scope);
            for (var i = 0; i < built?.Count; i++)
            {
                Add(found, registry, (built[i] as Loan)?.Lender?.Context);
                Add(found, registry, built[i] as DbContext)?.OnFoundInScope();
            }

            for (var i = 0; i < registry.All.Count; i++)
            {
                if (registry.All[i].Lifetime == ServiceLifetime.Singleton || (built is null && registry.All[i].Lifetime == ServiceLifetime.Scoped))
                {
                    Add(found, registry, registry.All[i].Get(scope));
                }
            }
        }

        return found;
    }

    public IEnumerable<EventTransaction> FindOpen(IServiceProvider? scope, object? resource) => resource switch
    {
        NamedContext named => !named.IsGone && named.Session.FindOpen() is { } open ? [open] : [],

        // A context that shared a transaction keeps it after another has ended it, which says nothing about the scope's later work.
        _ => Find(registry, scope, resource).Select(static session => session.FindOpen()).OfType<EventTransaction>()
            .Where(static open => open is not LocalTransaction { Outcome: not TransactionOutcome.Pending }),
    };

    public IEventTarget? FindNextSave(FireOrigin origin, Plan plan)
    {
        var (scope, context, eventName) = (origin.LiveScope, origin.Resource, plan.Name);
        var evenIfUnchanged = origin.JoinMode == JoinMode.NextSave;
        var all = Find(registry, scope, context);
        var candidates = context is FlowContext || (evenIfUnchanged && all.Count == 1) ? all : all.FindAll(static session => session.Waiting.ExpectsSave());
        if (candidates.Count == 0 && evenIfUnchanged)
        {
            candidates = all.Count > 0 || scope is null || context is not null
                ? all
                : [.. registry.All.Where(r => r.Lifetime == ServiceLifetime.Scoped).Select(r => ContextSession.Of(r.Get(scope)))];
        }

        if (candidates.Count == 0 && context is null && !registry.Core.Flow.IsDetached)
        {
            foreach (var registered in registry.All)
            {
                registered.WarnIfFactoryIsUnseen(eventName);
            }
        }

        return candidates switch
        {
            [] => null,
            [var only] => only.Waiting,
            _ => throw new InvalidOperationException(
                $"Cannot fire {eventName}: it could wait for the next save of {string.Join(" or of ", candidates.Select(s => s.Registration.Name))}. " +
                "Name the context with In(db)."),
        };
    }

    public object? FindInFlow(FireOrigin origin, Plan plan, EventTransaction? open)
    {
        if (FlowContexts.Entries.Length == 0 && origin.Holder is null)
        {
            return null;
        }

        return new FlowChoice(registry, origin, plan.Name).Choose(open) is { } session ? new FlowContext(session) : null;
    }

    public void RefuseIfUntrue(FireOrigin origin, Plan plan, object payload)
    {
        if (origin.Resource is RaisedEvent raised)
        {
            lock (raised.Session.Gate)
            {
                raised.Session.Changes.Stale.CheckRaised(raised);
            }

            return;
        }

        foreach (var session in FindFirers(origin, plan))
        {
            lock (session.Gate)
            {
                session.ChangesIfAny?.Stale.CheckFire(payload);
            }
        }
    }

    public void LeaveFlow() => FlowContexts.Leave();

    public void Announce(PendingEvent pending, EventTransaction transaction)
    {
        if (pending.Origin.Resource is RaisedEvent raised)
        {
            Announcement.OfEntity(pending, raised.Session, raised.Changes);
            return;
        }

        var sessions = transaction switch
        {
            LocalTransaction => Enrolment.SessionsOf(transaction),
            AmbientTransaction => FindFirers(pending.Origin, pending.Plan).FindAll(session => session.FindTransaction() == transaction),
            _ => [],
        };
        if (sessions.Count == 0 || transaction.Outcome != TransactionOutcome.Pending)
        {
            return;
        }

        // The commit must know of a context that still has an announced change.
        foreach (var session in Announcement.OfFire(pending, sessions).Sessions)
        {
            Enrolment.Of(transaction, registry).Add(session);
        }
    }

    public void Enlist(EventTransaction transaction, FireOrigin origin)
    {
        if (origin.Resource is NamedContext named)
        {
            Enrolment.Of(transaction, registry).AddFirer(scope: null, Find(registry, scope: null, named));
        }
        else if (origin is { Resource: null, LiveScope: { } scope })
        {
            Enrolment.Of(transaction, registry).AddFirer(scope, Find(registry, scope));
        }
    }

    public ObserverServices ShareWithNewScope(PendingEvent pending, IServiceProvider newScope)
    {
        var transaction = pending.Transaction;
        var lender = pending.Origin.Resource is NamedContext { IsGone: false } named ? named.Session
            : transaction is LocalTransaction ? Enrolment.SessionsOf(transaction).FirstOrDefault() : null;
        var services = lender is null ? newScope : newScope.GetRequiredService<Loan>().Begin(lender);
        return new(services, execution => SaveAsync(newScope, transaction, execution));
    }

    public ObserverServices? ShareWithLiveScope(PendingEvent pending, IServiceProvider liveScope)
    {
        // Changes that the scope's context already has are not the observers', and must not be saved with theirs.
        if (pending.Origin.Resource is not NamedContext { IsGone: false, Session: var lender }
            || lender.FindOpen() is not LocalTransaction transaction
            || Loan.FindBorrower(lender, liveScope) is not { } borrower
            || borrower.Context.ChangeTracker.HasChanges())
        {
            return null;
        }

        borrower.BorrowInFlow(transaction);
        return new(liveScope, async execution =>
        {
            if (borrower.Tracker.NeedsSave())
            {
                await borrower.SaveChangesAsync(execution).ConfigureAwait(false);
            }
        });
    }

    public ITransactionResource? FindResource(Type? type) => (type, registry.All) switch
    {
        (null, [var only]) => only.Resource,
        (null, var all) => throw new InvalidOperationException(
            $"Several contexts are registered ({TypeNames.Of(all.Select(r => r.Type))}), so a unit of work must say which it runs on. " +
            "Use For<TContext>(), or set Context on [Transactional]."),
        _ => registry.Find(type)?.Resource,
    };

    /// <summary>Returns the session, or null if it was not added.</summary>
    private static ContextSession? Add(List<ContextSession> found, ContextRegistry registry, DbContext? context)
    {
        if (context is null || registry.Find(context.GetType()) is null || found.Exists(session => session.Context == context))
        {
            return null;
        }

        try
        {
            found.Add(ContextSession.Of(context));
            return found[^1];
        }
        catch (ObjectDisposedException)
        {
            // Its user disposed it ahead of the scope, so it has no transaction and will save nothing.
            return null;
        }
    }

    /// <summary>Saves what observers left in the contexts of the scope that was made for them.</summary>
    private async ValueTask SaveAsync(IServiceProvider scope, EventTransaction? transaction, Execution execution)
    {
        var lender = scope.GetRequiredService<Loan>().Lender;
        transaction ??= lender?.FindTransaction();
        foreach (var session in transaction is null ? [] : Find(registry, scope))
        {
            if (session != lender && (session.FindTransaction() ?? transaction as StandaloneTransaction) == transaction && session.Tracker.NeedsSave())
            {
                await session.SaveChangesAsync(execution).ConfigureAwait(false);
            }
        }
    }

    /// <summary>The contexts that a fire can be about. An ambient transaction may have others, which other flows are working with.</summary>
    private List<ContextSession> FindFirers(FireOrigin origin, Plan plan)
    {
        var sessions = Find(registry, origin.LiveScope, origin.Resource);
        if (origin.Resource is null)
        {
            sessions.AddRange(new FlowChoice(registry, origin, plan.Name).FindOthers());
        }

        return sessions;
    }
}
