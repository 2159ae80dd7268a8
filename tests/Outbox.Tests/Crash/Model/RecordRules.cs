using System.Text.Json;

namespace Phased.Outbox.Tests.Crash;

/// <summary>The outbox's journal has each delivery once, and none that did not happen.</summary>
internal sealed class RecordRules(History history, Cluster cluster)
{
    private readonly ILookup<(string Observer, long Fact), DeliveredRecord> _records =
        history.Records.ToLookup(record => (record.Observer, JsonElement.Parse(record.Payload).GetProperty("Fact").GetInt64()));

    public IEnumerable<Violation> Check() => [.. FindWrong(), .. FindMissing()];

    private IEnumerable<Violation> FindWrong() =>
        from same in _records
        where same.Count() > 1 || !history.CallsWith(same.Key.Observer, same.Key.Fact).Any()
        select new Violation(DateTime.UtcNow, "Wrong record", $"{same.Key} has {same.Count()} records, and no call or only one row");

    /// <summary>A release leaves gaps, and a reminder may have been cancelled after a call that was cut off.</summary>
    private IEnumerable<Violation> FindMissing() =>
        from call in history.Calls
        where cluster is { KeepsRecords: true, HasRelease: false } && ObserverNames.Immediate.Contains(call.Observer)
        from fact in call.Facts
        where !_records.Contains((call.Observer, fact))
        select new Violation(call.At, "No record", $"the journal lacks {fact} of {call}");
}
