using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Answers the bus's questions about the contexts that a scope holds.</summary>
internal sealed class ScopeContexts(ContextRegistry registry) : IPersistence
{
    /// <summary>The named context, or else the registered contexts that the scope has built and not disposed.</summary>
    public static List<ContextSession> Find(ContextRegistry registry, IServiceProvider? scope, object? named = null)
    {
        var found = new List<ContextSession>(1);
        if (named is not null)
        {
            var session = ContextSession.Named(named);
            ObjectDisposedException.ThrowIf(((NamedContext)named).IsGone, session.Context);
            found.Add(session);
        }
        else if (scope is not null)
        {
            var built = ContainerInternals.Disposables(scope);
            for (var i = 0; i < built?.Count; i++)
            {
                Add(found, registry, (built[i] as Loan)?.Lender?.Context ?? built[i] as DbContext);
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

    public IEnumerable<EventTransaction> FindOpen(IServiceProvider? scope, object? context) => context switch
    {
        NamedContext named => !named.IsGone && named.Session.FindOpen() is { } open ? [open] : [],

        // A context that shared a transaction keeps it after another has ended it, which says nothing about the scope's later work.
        _ => Find(registry, scope).Select(static session => session.FindOpen()).OfType<EventTransaction>()
            .Where(static open => open is not LocalTransaction { Outcome: not TransactionOutcome.Pending }),
    };

    public IEventTarget? FindNextSave(IServiceProvider? scope, object? context, bool evenIfUnchanged, string eventName)
    {
        var all = Find(registry, scope, context);
        var candidates = evenIfUnchanged && all.Count == 1 ? all : all.FindAll(static session => session.Waiting.ExpectsSave());
        if (candidates.Count == 0 && evenIfUnchanged)
        {
            candidates = all.Count > 0 || scope is null
                ? all
                : [.. registry.All.Where(r => r.Lifetime == ServiceLifetime.Scoped).Select(r => ContextSession.Of(r.Get(scope)))];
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

    public void Enlist(EventTransaction transaction, IServiceProvider? scope, object? context)
    {
        if (scope is not null || context is not null)
        {
            Enrolment.Of(transaction, registry).AddFirer(context is null ? scope : null, Find(registry, scope, context));
        }
    }

    public IServiceProvider Lend(object? context, EventTransaction? transaction, IServiceProvider scope)
    {
        var lender = context is NamedContext { IsGone: false } named ? named.Session
            : transaction is LocalTransaction ? Enrolment.SessionsOf(transaction).FirstOrDefault() : null;
        return lender is null ? scope : scope.GetRequiredService<Loan>().Begin(lender);
    }

    public Func<bool, CancellationToken, ValueTask>? LendTransaction(object context, IServiceProvider scope)
    {
        // Changes that the scope's context already has are not the observers', and must not be saved with theirs.
        if (context is not NamedContext { IsGone: false, Session: var lender }
            || lender.FindOpen() is not LocalTransaction transaction
            || Loan.FindBorrower(lender, scope) is not { } borrower
            || borrower.Context.ChangeTracker.HasChanges())
        {
            return null;
        }

        borrower.BorrowInFlow(transaction);
        return async (async, cancellationToken) =>
        {
            if (borrower.Tracker.NeedsSave())
            {
                await borrower.SaveChangesAsync(async, cancellationToken).ConfigureAwait(false);
            }
        };
    }

    public async ValueTask SaveAsync(IServiceProvider scope, EventTransaction transaction, bool async, CancellationToken cancellationToken)
    {
        var lender = scope.GetRequiredService<Loan>().Lender;
        foreach (var session in Find(registry, scope))
        {
            if (session != lender && (session.FindTransaction() ?? transaction as OwnTransaction) == transaction && session.Tracker.NeedsSave())
            {
                await session.SaveChangesAsync(async, cancellationToken).ConfigureAwait(false);
            }
        }
    }

    public ITransactionResource ResourceFor(Type? contextType) => (contextType, registry.All) switch
    {
        (null, [var only]) => only.Resource,
        (null, var all) => throw new InvalidOperationException(
            $"Several contexts are registered ({TypeNames.Of(all.Select(r => r.Type))}), so a unit of work must say which it runs on. " +
            "Use For<TContext>(), or set Context on [Transactional]."),
        _ => registry.Find(contextType)?.Resource ?? throw WorkRunner.NotRegistered(contextType),
    };

    private static void Add(List<ContextSession> found, ContextRegistry registry, DbContext? context)
    {
        if (context is null || registry.Find(context.GetType()) is null || found.Exists(session => session.Context == context))
        {
            return;
        }

        try
        {
            found.Add(ContextSession.Of(context));
        }
        catch (ObjectDisposedException)
        {
            // Its user disposed it ahead of the scope, so it has no transaction and will save nothing.
        }
    }
}
