namespace Phased.Dashboard;

/// <summary>Reads the state of the brokers, which an application may not have. Each is asked by itself, so a silent one hides no other.</summary>
internal sealed class BrokerReader(IEnumerable<MessageBroker> brokers)
{
    private readonly (MessageBroker Broker, SharedReading<BrokerLetters> Count)[] _brokers =
        [.. brokers.Select(broker => (broker, new SharedReading<BrokerLetters>(token => BrokerQueries.CountAsync(broker, Patience, token), _ => 0)))];

    /// <summary>How long a broker may take for one answer.</summary>
    public static TimeSpan Patience { get; } = TimeSpan.FromSeconds(5);

    public IReadOnlyList<MessageBroker> All => field ??= [.. _brokers.Select(each => each.Broker)];

    public Task<BrokerState[]> ReadStatesAsync(TimeSpan patience, CancellationToken aborted) =>
        Task.WhenAll(_brokers.Select(async each => BrokerState.Of(each.Broker, await each.Count.GetAsync(patience, aborted))));

    public void Invalidate() => Array.ForEach(_brokers, each => each.Count.Invalidate());
}
