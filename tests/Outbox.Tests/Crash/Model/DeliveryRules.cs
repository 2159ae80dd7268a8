namespace Phased.Outbox.Tests.Crash;

/// <summary>Nothing is lost, nothing is false, and no transactional effect happens twice.</summary>
internal sealed class DeliveryRules(History history, Cluster cluster)
{
    public IEnumerable<Violation> Check() => [.. FindLost(), .. FindFalse(), .. FindRepeatedEffects(), .. FindWrongOutcomes()];

    private IEnumerable<Violation> FindLost() =>
        from fact in history.Facts.Values
        where fact.Kind is FactKind.Unordered or FactKind.Ordered
        from observer in fact.Kind == FactKind.Ordered ? ObserverNames.Ordered : ObserverNames.Unordered
        where cluster.NodeOf(fact.Node).Has(observer) && !history.CallsWith(observer, fact.Id).Any()
        select new Violation(history.WrittenAt(fact), "Lost", $"{observer} never got {fact}");

    private IEnumerable<Violation> FindFalse() =>
        from call in history.Calls
        from fact in call.Facts
        where !history.Facts.ContainsKey(fact)
        select new Violation(call.At, "False", $"{fact} was never committed, yet there was {call}");

    private IEnumerable<Violation> FindRepeatedEffects() =>
        from call in history.Calls
        where ObserverNames.IsTransactional(call.Observer)
        from fact in call.Facts
        where history.CallsWith(call.Observer, fact).Count() > 1
        select new Violation(call.At, "Twice", $"{fact} had more than one effect, one of them in {call}");

    private IEnumerable<Violation> FindWrongOutcomes() =>
        from note in history.Notes
        where note.Kind is NoteKind.Committed or NoteKind.RolledBack
        from fact in note.Facts
        where history.Facts.ContainsKey(fact) != (note.Kind == NoteKind.Committed)
        select new Violation(note.At, "Wrong outcome", $"for its writer {fact} was {note.Kind}, but not in the database");
}
