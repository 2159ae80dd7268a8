namespace Phased.Dashboard;

/// <summary>What one page or one probe knows of a broker.</summary>
/// <param name="Broker">The broker.</param>
/// <param name="Faults">What is wrong, in whole sentences: this instance's problems with it, and why it could not be asked.</param>
/// <param name="Snapshot">What it said of its dead letters, which covers all instances.</param>
internal sealed record BrokerState(MessageBroker Broker, IReadOnlyList<string> Faults, Snapshot<BrokerLetters> Snapshot)
{
    public string Name => Broker.Driver.Name;

    /// <summary>Null if they have not been counted.</summary>
    public long? Dead => Snapshot.Value?.Count;

    public static BrokerState Of(MessageBroker broker, Reading<BrokerLetters?> reading) =>
        Of(broker, new Snapshot<BrokerLetters>(reading.Value, reading.Unavailable, Freshness.Current, TimeSpan.Zero, Overdue: null));

    public static BrokerState Of(MessageBroker broker, Snapshot<BrokerLetters> snapshot)
    {
        // An outage has the same cause for publishing and for reading.
        var problems = broker.Problems
            .GroupBy(problem => problem.Cause, problem => problem.Purpose)
            .Select(purposes => $"{broker.Driver.Name} has a problem with {string.Join(" and ", purposes)}: {Wording.Sentence(purposes.Key)}");
        string[] silence = snapshot is { Overdue: { } waited, Unavailable: [] }
            ? [$"{broker.Driver.Name} was asked {Wording.Duration(waited)} ago, and has not answered."]
            : [];
        return new(broker, [.. problems, .. snapshot.Unavailable, .. silence], snapshot);
    }
}

internal static class MessageBrokers
{
    extension(MessageBroker broker)
    {
        /// <summary>Its name in addresses, which is the same on all instances.</summary>
        public string Key => $"{broker.Driver.Name.ToLowerInvariant()}.{broker.Driver.ConsumerName}";
    }
}
