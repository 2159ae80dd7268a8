namespace Phased.Outbox.Tests.Crash;

/// <summary>Faults that overlap, and the recovery after them.</summary>
/// <param name="Number">From 1.</param>
/// <param name="Faults">By their kind, in the order in which they begin.</param>
/// <param name="Length">How long they last at least, once all have begun.</param>
/// <param name="BeganAt">The round lasts until the next one begins.</param>
internal sealed record Round(int Number, SortedList<FaultKind, Fault> Faults, TimeSpan Length, DateTime BeganAt)
{
    public bool Has(Func<Fault, bool> condition) => Faults.Values.Any(condition);

    public override string ToString() =>
        $"round {Number} ({string.Join("; ", Faults.Select(fault => $"{fault.Key}: {fault.Value}"))})";
}
