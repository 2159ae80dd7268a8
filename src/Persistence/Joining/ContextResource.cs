using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Units of work on one registered context.</summary>
internal sealed class ContextResource(RegisteredContext registered) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) => ContextParticipant.ContextsOf(transaction)
        .Exists(context => context.Registration == registered && (scope is null || ContextIn(scope).HasDatabaseOf(context)));

    public ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, Execution execution)
    {
        var context = ContextIn(scope);
        var before = new TrackerSnapshot(context);
        async ValueTask WorkAsync(IWatchedTransaction transaction)
        {
            var events = (LocalTransaction)transaction.Events;
            await body(events).ConfigureAwait(false);
            if (events.Outcome != TransactionOutcome.Pending)
            {
                throw new InvalidOperationException(
                    $"The unit of work ended {events} itself. Leave that to RunAsync: throw, or call SetRollbackOnly, " +
                    "to roll back.");
            }

            // Any failure from here on rolls everything back, so EF's savepoint around a save would be two wasted statements.
            if (!events.IsRollbackOnly)
            {
                using var savepoints = new SavepointsOff(context);
                await ContextParticipant.Of(events, registered.Registry).FlushAsync(execution).ConfigureAwait(false);
            }

            await transaction.CommitAsync(execution).ConfigureAwait(false);
        }

        return new RetriedTransaction(context, WorkAsync, _ => before.Restore(), execution).RunAsync();
    }

    public async ValueTask RunJoinedAsync(
        IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, Execution execution)
    {
        // The transaction may be that of a context in another scope of this flow.
        var borrower = transaction is LocalTransaction && ContextIn(scope) is var own && own.FindOpen() is null ? own : null;
        borrower?.Borrowed = (LocalTransaction)transaction!;
        try
        {
            var isSavedLater = transaction is not null && registered.Core.Flow.WillSave(transaction, scope);
            await body().ConfigureAwait(false);
            if (isSavedLater)
            {
                return;
            }

            foreach (var context in ScopeContexts.Find(registered.Registry, scope))
            {
                if (context.Registration == registered && context.Saves.Current is null)
                {
                    await context.SaveIfNeededAsync(execution).ConfigureAwait(false);
                }
            }
        }
        finally
        {
            borrower?.Borrowed = null;
        }
    }

    private HookedContext ContextIn(IServiceProvider scope)
    {
        if (registered.Lifetime is null or ServiceLifetime.Transient)
        {
            throw new InvalidOperationException(
                $"A unit of work cannot run on {registered.Name}: it is not a scoped service, so the work would get " +
                "another instance than the one with the transaction. Register it as scoped.");
        }

        return HookedContext.Of(registered.Get(scope), registered.Registry);
    }
}
