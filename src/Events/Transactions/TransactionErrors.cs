using System.Transactions;

namespace Phased.Extensibility;

/// <summary>The errors that more than one kind of transaction gives.</summary>
[Experimental(Seams.DiagnosticId)]
public static class TransactionErrors
{
    /// <summary>Refuses an event past <see cref="EventOptions.MaxEventsPerTransaction"/>.</summary>
    public static InvalidOperationException TooManyEvents(PendingEvent pending, IEnumerable<PendingEvent> waiting, int limit) => new(
        $"Cannot fire {pending.Plan.Name}: too many events are waiting in one transaction " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxEventsPerTransaction)} is {limit}). " +
        $"They are {PendingEvent.NamesOf(waiting)}. Commit in smaller batches, or raise the limit.");

    /// <summary>Refuses work in a System.Transactions transaction that has been rolled back.</summary>
    public static TransactionAbortedException Aborted(string worker) =>
        new($"{worker} cannot work in this transaction: it has timed out or been rolled back.");

    internal static InvalidOperationException Endless(IEnumerable<PendingEvent> events, int limit) => new(
        "The transaction was rolled back: saving what its BeforeCompletion observers changed fired new events for them too many times " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {limit}). " +
        $"The chain runs through {PendingEvent.NamesOf(events)}. Break the cycle.");

    internal static InvalidOperationException TooLate(Plan plan) =>
        new($"Cannot fire {plan.Name}: its transaction is committing or has committed. Fire it before the commit, or in a new transaction.");

    internal static InvalidOperationException EndedEarly(EventTransaction transaction, EarlyEnd end) => new(end == EarlyEnd.RolledBack
        ? $"Cannot go on with {transaction}: the database has rolled it back, as it does at a deadlock or when the connection breaks. " +
          "Do all its work again in a new transaction."
        : $"Cannot go on with {transaction}: it has ended unseen, and may have committed. The cause may be a deadlock that was caught, " +
          "a DDL statement, or a commit on the DbTransaction itself. Check what was stored before the work is done again.");
}
