using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Units of work on one registered context.</summary>
internal sealed class ContextResource(RegisteredContext registered) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) =>
        Enrolment.SessionsOf(transaction).Exists(session => session.Registration == registered && (scope is null || SessionIn(scope).HasDatabaseOf(session)));

    public ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, Execution execution)
    {
        var session = SessionIn(scope);
        var before = new TrackerState(session);
        async ValueTask WorkAsync(WatchedTransaction transaction)
        {
            var events = (LocalTransaction)transaction.Events;
            await body(events).ConfigureAwait(false);
            if (events.Outcome != TransactionOutcome.Pending)
            {
                throw new InvalidOperationException($"The unit of work ended {events} itself. Leave that to RunAsync: throw, or call SetRollbackOnly, to roll back.");
            }

            // Any failure from here on rolls everything back, so EF's savepoint around a save would be two wasted statements.
            using (Save.WithoutSavepoints(session))
            {
                await (events.IsRollbackOnly ? ValueTask.CompletedTask : Enrolment.Of(events, registered.Registry).FlushAsync(execution)).ConfigureAwait(false);
            }

            await transaction.CommitAsync(execution).ConfigureAwait(false);
        }

        return Attempts.RunAsync(session, WorkAsync, _ => before.Restore(), execution);
    }

    public async ValueTask RunJoinedAsync(
        IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, Execution execution)
    {
        // The transaction may be that of a context in another scope of this flow.
        var borrower = transaction is LocalTransaction && SessionIn(scope) is var own && own.FindOpen() is null ? own : null;
        borrower?.Borrowed = (LocalTransaction)transaction!;
        try
        {
            var isSavedLater = transaction is not null && registered.Core.Flow.WillSave(transaction, scope);
            await body().ConfigureAwait(false);
            foreach (var session in isSavedLater ? [] : ScopeContexts.Find(registered.Registry, scope))
            {
                if (session.Registration == registered && session.Save is null && session.Tracker.NeedsSave())
                {
                    await session.SaveChangesAsync(execution).ConfigureAwait(false);
                }
            }
        }
        finally
        {
            borrower?.Borrowed = null;
        }
    }

    private ContextSession SessionIn(IServiceProvider scope) => registered.Lifetime is null or ServiceLifetime.Transient
        ? throw new InvalidOperationException(
            $"A unit of work cannot run on {registered.Name}: it is not a scoped service, so the work would get another instance than the one " +
            "with the transaction. Register it as scoped.")
        : ContextSession.Of(registered.Get(scope));
}
