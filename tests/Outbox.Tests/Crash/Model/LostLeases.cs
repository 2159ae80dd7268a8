namespace Phased.Outbox.Tests.Crash;

/// <summary>
/// What a lease cannot promise. A call that ignores its token runs on when its node loses the lease, and a frozen node has no
/// time to cancel the calls that were running. Any other call must never run beside its own retry.
/// </summary>
internal sealed class LostLeases(History history, Cluster cluster, IReadOnlyList<Round> rounds)
{
    private readonly List<Hang> _hangs = FindHangs(history);
    private readonly Dictionary<(Round, string), int> _lateAfterFreeze = [];

    /// <summary>A freeze excuses only as many calls of an observer as can have been running.</summary>
    public bool ExcuseLateCall(Call call)
    {
        if (_hangs.Find(hang => hang.LeadsTo(call)) is { } hang)
        {
            return MayHaveLostLease(hang);
        }

        var round = rounds.LastOrDefault(round => round.BeganAt <= call.At);
        if (round is null || !round.Has(fault => fault is Freeze freeze && freeze.Node.Number == call.Node))
        {
            return false;
        }

        var late = _lateAfterFreeze[(round, call.Observer)] = _lateAfterFreeze.GetValueOrDefault((round, call.Observer)) + 1;
        return late <= NodeSettings.Concurrency;
    }

    public IEnumerable<Violation> Check() =>
        from hang in _hangs
        where !MayHaveLostLease(hang)
        from call in hang.Held.Facts.SelectMany(fact => history.CallsWith(hang.Held.Observer, fact)).Distinct()
        where call.At > hang.Held.At && call.At < hang.Resumed.At
        select new Violation(call.At, "Beside its retry", $"a call hung on the healthy node {hang.Held.Node} during {call}");

    private static List<Hang> FindHangs(History history)
    {
        var held = history.Notes.FindAll(note => note.Kind == NoteKind.Held);
        Note StartOf(Note resumed) => held.Last(note =>
            note.At <= resumed.At
            && (note.Node, note.Observer) == (resumed.Node, resumed.Observer)
            && note.Facts.SequenceEqual(resumed.Facts));
        return [.. history.Notes.Where(note => note.Kind == NoteKind.Resumed).Select(resumed => new Hang(StartOf(resumed), resumed))];
    }

    private bool MayHaveLostLease(Hang hang)
    {
        var node = cluster.NodeOf(hang.Held.Node);
        var round = rounds.Last(round => round.BeganAt <= hang.Held.At);
        return round.Has(fault => fault.EndangersLeases(node, history.Tenant)) || WasStarved(hang);
    }

    /// <summary>A loaded machine can stall a node too. That shows as a gap in its steady flow of transactions.</summary>
    private bool WasStarved(Hang hang)
    {
        var (from, to) = (hang.Held.At - NodeSettings.Lease, hang.Resumed.At);
        var transactions = history.Notes
            .Where(note => note.Node == hang.Held.Node && note.Kind is (NoteKind.Committed or NoteKind.RolledBack))
            .Where(note => note.At > from && note.At < to);
        DateTime[] times = [from, .. transactions.Select(note => note.At), to];
        return times.Zip(times.Skip(1)).Any(gap => gap.Second - gap.First > NodeSettings.Lease / 2);
    }

    /// <summary>A call that ignored its token.</summary>
    private sealed record Hang(Note Held, Note Resumed)
    {
        public bool LeadsTo(Call call) =>
            call.Node == Held.Node && call.Observer == Held.Observer && call.At >= Resumed.At && call.Facts.SequenceEqual(Held.Facts);
    }
}
