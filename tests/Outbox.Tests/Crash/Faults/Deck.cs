namespace Phased.Outbox.Tests.Crash;

internal enum Spread
{
    /// <summary>The faults of the round strike different things, so that none hides another.</summary>
    Apart,

    /// <summary>They may pile up, as when a node freezes during a call that hangs.</summary>
    Anywhere,
}

/// <summary>The kinds of fault for one round.</summary>
internal sealed record Hand(FaultKind[] Kinds, Spread Spread);

/// <summary>Deals kinds of fault like cards: every kind comes once before any comes again.</summary>
internal sealed class Deck(FaultKind[] kinds, Random random)
{
    private const int MostAtOnce = 4;

    private enum Target
    {
        Work,
        Node,
        Tenant,
    }

    /// <summary>The first pass through the deck keeps the faults apart, and so does every third after it.</summary>
    public IEnumerable<Hand> Deal(int faults)
    {
        for (var (pass, left) = (0, faults); left > 0; pass++, left -= kinds.Length)
        {
            random.Shuffle(kinds);
            var cards = kinds.Take(left).ToList();
            var hands = pass % 3 == 0 ? OneForEachTarget(cards) : cards.Chunk(MostAtOnce).Select(hand => new Hand(hand, Spread.Anywhere));
            foreach (var hand in hands)
            {
                yield return hand;
            }
        }
    }

    private static IEnumerable<Hand> OneForEachTarget(List<FaultKind> cards) =>
        from ofTarget in cards.GroupBy(TargetOf)
        from card in ofTarget.Index()
        group card.Item by card.Index into hand
        select new Hand([.. hand], Spread.Apart);

    private static Target TargetOf(FaultKind kind) => kind switch
    {
        FaultKind.SilentNode or FaultKind.Redeployment or FaultKind.Freeze or FaultKind.Kill => Target.Node,
        FaultKind.SilentTenant or FaultKind.RefusingTenant or FaultKind.DatabaseRestart => Target.Tenant,
        _ => Target.Work,
    };
}
