namespace Phased.Outbox.Tests.Crash;

/// <summary>
/// A reminder comes when it is due, unless a later step on its key took it back. A step that commits after the due time may
/// find the reminder leased, so then both outcomes are right.
/// </summary>
internal sealed class ScheduleRules(History history, Cluster cluster)
{
    private readonly ILookup<string, Fact> _keys =
        history.Facts.Values.Where(fact => fact.Kind is FactKind.Reminder or FactKind.Cancellation).ToLookup(fact => fact.Subject);

    public IEnumerable<Fact> TakenBack => Reminders.Where(reminder => _keys[reminder.Subject].Any(other => TakesBack(other, reminder)));

    private IEnumerable<Fact> Reminders => history.Facts.Values.Where(fact => fact.Kind == FactKind.Reminder);

    public IEnumerable<Violation> Check() => ObserverNames.Scheduled.SelectMany<string, Violation>(observer =>
        [.. FindFalse(observer), .. FindMisplaced(observer), .. FindLost(observer), .. FindRacesWithTwoWinners(observer)]);

    private static DateTime DueAt(Fact reminder) => new(reminder.DueAt, DateTimeKind.Utc);

    private bool TakesBack(Fact other, Fact reminder) => other.Step > reminder.Step && history.ConfirmedAt(other) < DueAt(reminder);

    private bool WasDelivered(Fact reminder, string observer) => history.CallsWith(observer, reminder.Id).Any();

    private IEnumerable<Violation> FindFalse(string observer) =>
        from reminder in TakenBack
        from call in history.CallsWith(observer, reminder.Id)
        select new Violation(call.At, "Not taken back", $"{reminder} was replaced or cancelled in time, yet there was {call}");

    private IEnumerable<Violation> FindMisplaced(string observer) =>
        from reminder in Reminders
        from call in history.CallsWith(observer, reminder.Id)
        where call.At < DueAt(reminder) || cluster.NodeOf(call.Node).IsRelease
        select new Violation(call.At, "Early, or on the release", $"{reminder} in {call}");

    private IEnumerable<Violation> FindLost(string observer) =>
        from key in _keys
        let last = key.GroupBy(fact => fact.Step).MaxBy(step => step.Key)!
        where last.All(fact => fact.Kind == FactKind.Reminder && !WasDelivered(fact, observer))
        select new Violation(history.WrittenAt(last.First()), "Lost reminder", $"{observer} never got the last of its key, {last.First()}");

    private IEnumerable<Violation> FindRacesWithTwoWinners(string observer) =>
        from reminder in Reminders
        group reminder by (reminder.Subject, reminder.Step) into race
        where race.Count(one => WasDelivered(one, observer)) > 1 && race.All(one => history.ConfirmedAt(one) < race.Min(DueAt))
        select new Violation(race.Min(DueAt), "Two winners", $"{observer} got both of the racing {string.Join(" and ", race)}");
}
