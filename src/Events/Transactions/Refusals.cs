namespace Phased;

/// <summary>The errors that more than one kind of transaction gives.</summary>
internal static class Refusals
{
    public static InvalidOperationException TooManyEvents(PendingEvent pending, IEnumerable<PendingEvent> waiting) => new(
        $"Cannot fire {pending.Plan.Name}: too many events are waiting in one transaction " +
        $"({nameof(EventOptions)}.{nameof(EventOptions.MaxEventsPerTransaction)} is {pending.Plan.Bus.Options.MaxEventsPerTransaction}). " +
        $"They are {NamesOf(waiting)}. Commit in smaller batches, or raise the limit.");

    public static InvalidOperationException TooLate(string eventName) =>
        new($"Cannot fire {eventName}: its transaction is committing or has committed. Fire it before the commit, or in a new transaction.");

    public static string NamesOf(IEnumerable<PendingEvent> events) => TypeNames.Of(events.Select(e => e.Plan.EventType));
}
