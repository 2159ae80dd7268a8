namespace Phased.Outbox.Tests.Crash;

/// <summary>
/// Each observer gets the events of a key in order and without a gap. A plain observer may go back to where its last call
/// began: to the latest event, or to the start of the latest batch. <see cref="DeliveryRules"/> forbids a transactional one that.
/// </summary>
internal sealed class OrderRules(History history, LostLeases lostLeases)
{
    /// <summary>Calls that landed after later events of their key, and that nothing could have stopped.</summary>
    public int ExcusedCalls { get; private set; }

    public IEnumerable<Violation> Check()
    {
        var places = history.Facts.Values
            .Where(fact => fact.Kind == FactKind.Ordered)
            .GroupBy(fact => fact.Subject)
            .SelectMany(key => key.OrderBy(fact => fact.Step).Select((fact, place) => (fact.Id, place)))
            .ToDictionary();
        var visits =
            from call in history.Calls
            from ofKey in call.Facts.Where(places.ContainsKey).GroupBy(fact => history.Facts[fact].Subject)
            group new Visit(call, [.. ofKey.Select(fact => places[fact])]) by (call.Observer, ofKey.Key);
        return [.. visits.SelectMany(ofKey => CheckKey(ofKey.Key.Key, ofKey))];
    }

    private IEnumerable<Violation> CheckKey(string key, IEnumerable<Visit> visits)
    {
        var (earliest, next) = (0, 0);
        foreach (var (call, places) in visits)
        {
            var isConsecutive = places.SequenceEqual(Enumerable.Range(places[0], places.Length));
            if (isConsecutive && places[0] >= earliest && places[0] <= next)
            {
                (earliest, next) = (places[0], Math.Max(next, places[^1] + 1));
            }
            else if (isConsecutive && places[0] < earliest && lostLeases.ExcuseLateCall(call))
            {
                ExcusedCalls++;
            }
            else
            {
                var wrong = $"could go on from {earliest} to {next}, but got {string.Join(", ", places)}";
                yield return new Violation(call.At, "Out of order", $"{key} {wrong} in {call}");
                yield break;
            }
        }
    }

    /// <summary>A call, and the places that its events have among those of one key.</summary>
    private sealed record Visit(Call Call, int[] Places);
}
