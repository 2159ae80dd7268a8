namespace Phased.Outbox.Tests.Crash;

/// <summary>What the rules say of one tenant's history, and how much there was for them to judge.</summary>
internal sealed record Findings(List<Violation> Violations, Dictionary<string, int> Counts)
{
    public const string RolledBack = "events rolled back";
    public const string TakenBack = "reminders replaced or cancelled in time";
    public const string Reminded = "reminders delivered";
    public const string Batches = "batches of several events";
    public const string OnRelease = "calls on the release for events of today's version";
    public const string FromRelease = "calls on today's version for events of the release";

    public static Findings Of(History history, Cluster cluster, IReadOnlyList<Round> rounds)
    {
        var lostLeases = new LostLeases(history, cluster, rounds);
        var order = new OrderRules(history, lostLeases);
        var schedules = new ScheduleRules(history, cluster);
        var delivery = new DeliveryRules(history, cluster);
        var records = new RecordRules(history, cluster);
        List<Violation> violations = [.. delivery.Check(), .. records.Check(), .. order.Check(), .. schedules.Check(), .. lostLeases.Check()];

        bool IsRelease(int node) => cluster.NodeOf(node).IsRelease;
        bool CrossesVersions(Call call) =>
            call.Facts.Any(id => history.Facts.TryGetValue(id, out var fact) && IsRelease(fact.Node) != IsRelease(call.Node));
        var deliveries = history.Calls.SelectMany(call => call.Facts, (call, fact) => (call.Observer, fact)).ToList();
        var distinct = deliveries.Distinct().Count();
        return new Findings(violations, new()
        {
            ["events committed"] = history.Facts.Values.Count(fact => fact.Kind != FactKind.Cancellation),
            [RolledBack] = history.Notes.Where(note => note.Kind == NoteKind.RolledBack).Sum(note => note.Facts.Length),
            ["deliveries"] = distinct,
            ["records in the journal"] = history.Records.Count,
            ["repeated deliveries to plain observers"] = deliveries.Count - distinct,
            ["late calls after a lost lease"] = order.ExcusedCalls,
            [Batches] = history.Calls.Count(call => call.Facts.Length > 1),
            [TakenBack] = schedules.TakenBack.Count(),
            [Reminded] = history.Calls.Count(call => call.Observer == ObserverNames.RemindOnce),
            [OnRelease] = history.Calls.Count(call => IsRelease(call.Node) && CrossesVersions(call)),
            [FromRelease] = history.Calls.Count(call => !IsRelease(call.Node) && CrossesVersions(call)),
        });
    }
}
