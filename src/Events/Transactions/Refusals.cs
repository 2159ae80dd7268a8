namespace Phased;

/// <summary>The errors that more than one kind of transaction gives.</summary>
internal static class Refusals
{
    public static InvalidOperationException TooManyEvents(PendingEvent pending, IEnumerable<PendingEvent> waiting) => new(
        $"Cannot fire {pending.Plan.Name}: too many events are waiting in one transaction " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxEventsPerTransaction)} is {pending.Plan.Bus.Options.MaxEventsPerTransaction}). " +
        $"They are {NamesOf(waiting)}. Commit in smaller batches, or raise the limit.");

    public static InvalidOperationException Endless(Bus bus, IEnumerable<PendingEvent> events) => new(
        "The transaction was rolled back: saving what its BeforeCompletion observers changed fired new events for them too many times " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {bus.Options.MaxChainDepth}). The chain runs through {NamesOf(events)}. Break the cycle.");

    /// <summary>Throws, unless only listeners would have heard the outcome: they must not make a fire fail. Then it returns true.</summary>
    public static bool TooLate(PendingEvent pending)
    {
        var plan = pending.Plan;
        var refusal = new InvalidOperationException(
            $"Cannot fire {plan.Name}: its transaction is committing or has committed. Fire it before the commit, or in a new transaction.");
        if (plan.Defers || pending.Fault is not null || pending.IsEntityEvent)
        {
            throw refusal;
        }

        plan.Bus.Logger.ListenersSkipped(plan.Name, refusal);
        return true;
    }

    public static System.Transactions.TransactionAbortedException Aborted(string worker) =>
        new($"{worker} cannot work in this transaction: it has timed out or been rolled back.");

    public static InvalidOperationException EndedEarly(EventTransaction transaction, EarlyEnd end) => new(end == EarlyEnd.RolledBack
        ? $"Cannot go on with {transaction}: the database has rolled it back, as it does at a deadlock. Do all its work again in a new transaction."
        : $"Cannot go on with {transaction}: it has ended unseen, and may have committed. The cause may be a deadlock that was caught, " +
          "a DDL statement, or a commit on the DbTransaction itself. Check what was stored before the work is done again.");

    public static string NamesOf(IEnumerable<PendingEvent> events) => TypeNames.Of(events.Select(e => e.Plan.EventType));
}
