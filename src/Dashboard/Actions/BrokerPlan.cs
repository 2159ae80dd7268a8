namespace Phased.Dashboard;

/// <summary>A plan for the oldest dead letters at a broker.</summary>
/// <param name="Operation">One of <see cref="Operation.ForBrokers"/>.</param>
/// <param name="Broker">The broker.</param>
/// <param name="Counted">How many it had.</param>
/// <param name="Seen">The fingerprints of those that the confirmation showed.</param>
internal sealed record BrokerPlan(Operation Operation, MessageBroker Broker, long Counted, IReadOnlyList<string> Seen) : Plan(Operation)
{
    public const string Parameter = "broker";

    public override long Count => Counted;

    public override bool IsForDeadLetters => true;

    public override IEnumerable<(string Name, string? Value)> Conditions => [(Parameter, Broker.Key)];
}
