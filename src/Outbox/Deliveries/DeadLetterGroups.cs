namespace Phased.Outbox;

/// <summary>Counts dead letters by observer and cause, in bounded memory.</summary>
internal sealed class DeadLetterGroups
{
    private const int MostTracked = 5_000;
    private const int MostCausesOfAnObserver = 20;

    private readonly Dictionary<(string Observer, string? Cause), DeadLetterGroup> _groups = [];

    public void Add(string observer, Delivery letter)
    {
        var cause = Causes.Of(letter.Error);
        cause = _groups.Count < MostTracked || _groups.ContainsKey((observer, cause)) ? cause : null;
        var one = new DeadLetterGroup(observer, cause, Count: 1, letter.FailedAt, letter.FailedAt)
        {
            Example = Causes.FirstLineOf(letter.Error),
        };
        _groups[(observer, cause)] = _groups.TryGetValue((observer, cause), out var earlier) ? Join(earlier, one) : one;
    }

    /// <summary>Largest first.</summary>
    public List<DeadLetterGroup> ToList() =>
    [
        .. _groups.Values.GroupBy(static group => group.Observer).SelectMany(JoinTheRarest)
            .OrderByDescending(static group => group.Count)
            .ThenBy(static group => group.Observer, StringComparer.Ordinal)
            .ThenBy(static group => group.Cause, StringComparer.Ordinal),
    ];

    private static List<DeadLetterGroup> JoinTheRarest(IEnumerable<DeadLetterGroup> ofObserver)
    {
        var commonest = ofObserver.Where(static group => group.Cause is not null)
            .OrderByDescending(static group => group.Count).Take(MostCausesOfAnObserver).ToList();
        var rest = ofObserver.Except(commonest).ToList();
        return rest.Count == 0 ? commonest : [.. commonest, rest.Aggregate(Join) with { Cause = null }];
    }

    private static DeadLetterGroup Join(DeadLetterGroup left, DeadLetterGroup right) => left with
    {
        Count = left.Count + right.Count,
        FirstFailedAt = new[] { left.FirstFailedAt, right.FirstFailedAt }.Min(),
        LastFailedAt = new[] { left.LastFailedAt, right.LastFailedAt }.Max(),
    };
}
