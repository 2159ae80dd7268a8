using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Units of work on one registered context.</summary>
internal sealed class ContextResource(RegisteredContext registered) : ITransactionResource
{
    public bool IsCoveredBy(EventTransaction transaction, IServiceProvider? scope) =>
        Enrolment.SessionsOf(transaction).Exists(session => session.Registration == registered && (scope is null || SessionIn(scope).HasDatabaseOf(session)));

    public ValueTask RunNewAsync(IServiceProvider scope, Func<EventTransaction, ValueTask> body, bool async, CancellationToken cancellationToken)
    {
        var session = SessionIn(scope);
        var before = new TrackerState(session);
        async ValueTask WorkAsync(WatchedTransaction transaction)
        {
            var events = (LocalTransaction)transaction.Events;
            events.AlwaysVerifies = true;
            await body(events).ConfigureAwait(false);
            if (events.Outcome != TransactionOutcome.Pending)
            {
                throw new InvalidOperationException($"The unit of work ended {events} itself. Leave that to RunAsync: throw, or call SetRollbackOnly, to roll back.");
            }

            // Any failure from here on rolls everything back, so EF's savepoint around a save would be two wasted statements.
            using (Save.WithoutSavepoints(session))
            {
                await (events.IsRollbackOnly ? ValueTask.CompletedTask : events.Participant!.SaveAsync(async, cancellationToken)).ConfigureAwait(false);
            }

            await transaction.CommitAsync(async, cancellationToken).ConfigureAwait(false);
        }

        return Attempts.RunAsync(session, WorkAsync, _ => before.Restore(), async, cancellationToken);
    }

    public async ValueTask RunJoinedAsync(
        IServiceProvider scope, EventTransaction? transaction, Func<ValueTask> body, bool async, CancellationToken cancellationToken)
    {
        // The transaction may be that of a context in another scope of this flow.
        var borrower = transaction is LocalTransaction && SessionIn(scope) is var own && own.FindOpen() is null ? own : null;
        borrower?.Borrowed = (LocalTransaction)transaction!;
        try
        {
            var isSavedLater = transaction is not null && registered.Bus.Flow.Work?.Saves(transaction, scope) == true;
            await body().ConfigureAwait(false);
            foreach (var session in isSavedLater ? [] : ScopeContexts.Find(registered.Registry, scope))
            {
                if (session.Registration == registered && session.Save is null && session.Tracker.NeedsSave())
                {
                    await session.SaveChangesAsync(async, cancellationToken).ConfigureAwait(false);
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
