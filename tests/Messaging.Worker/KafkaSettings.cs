using Phased.Messaging;

namespace Phased.Tests.Worker;

/// <summary>Keeps the waits of the tests on Kafka short.</summary>
public static class KafkaSettings
{
    public static void Apply(KafkaOptions options, string address, string place)
    {
        (options.BootstrapServers, options.Topic) = (address, place);

        // A real cluster takes no session below six seconds. The mock draws out each rebalance, and each empty fetch, to its limit.
        options.Consumer.SessionTimeoutMs = address == Environment.GetEnvironmentVariable("PHASED_KAFKA") ? 6_000 : 3_000;
        options.Consumer.HeartbeatIntervalMs = 200;
        options.Consumer.FetchWaitMaxMs = 50;
    }
}
