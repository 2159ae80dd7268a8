namespace Phased;

/// <summary>The client settings that Phased chooses unless the application does, and those that its guarantees rest on.</summary>
internal static class ClientRules
{
    public static readonly Dictionary<string, string> ProducerDefaults = new()
    {
        ["enable.idempotence"] = "true",
        ["acks"] = "all",
        ["partitioner"] = "murmur2_random",

        // The client knows what the cluster has stored only while it keeps a message, so it never gives one up.
        ["message.timeout.ms"] = "0",

        // The topic's own limit decides, and that can be raised without a restart.
        ["message.max.bytes"] = "67108864",

        // The next event of a key waits for this one, so lingering would limit the key's rate.
        ["linger.ms"] = "0",
        ["reconnect.backoff.max.ms"] = "2000",
    };

    public static readonly Dictionary<string, string> ConsumerDefaults = new()
    {
        ["auto.offset.reset"] = "earliest",
        ["isolation.level"] = "read_committed",
        ["enable.auto.offset.store"] = "false",
        ["auto.commit.interval.ms"] = "1000",
        ["enable.partition.eof"] = "true",

        // The client's own is 64 MiB, all of which a pause throws away. It keeps fetch.max.bytes within this by itself.
        ["queued.max.messages.kbytes"] = "4096",
        ["queued.min.messages"] = "10000",
        ["fetch.queue.backoff.ms"] = "20",
        ["topic.metadata.refresh.interval.ms"] = "10000",
        ["reconnect.backoff.max.ms"] = "2000",
    };

    /// <summary>
    /// Nobody reads the partitions of a killed instance until its session ends. With the newer protocol, the broker sets that.
    /// </summary>
    public static readonly Dictionary<string, string> ClassicGroupDefaults = new() { ["session.timeout.ms"] = "10000" };

    private const string Unconfirmed = "Phased would never learn that a message is stored";
    private const string Unstored = "a message could be lost after its confirmation";

    private static readonly Rule[] ProducerRules =
    [
        new("enable.idempotence", ["true"], "a retry could double or reorder messages"),
        new("acks", [null, "all", "-1"], Unstored),
        new("request.required.acks", [null, "all", "-1"], Unstored),
        new("transactional.id", [null], "Phased begins no Kafka transactions"),
        new(
            "partitioner",
            ["murmur2_random", "murmur2", "consistent_random", "consistent", "fnv1a_random", "fnv1a", null],
            "a key must stay on one partition"),
        new("delivery.report.only.error", [null, "false"], Unconfirmed),
        new(ConfigPropertyNames.Producer.EnableDeliveryReports, [null, "true"], Unconfirmed),
        new(ConfigPropertyNames.Producer.EnableBackgroundPoll, [null, "true"], Unconfirmed),
    ];

    private static readonly Rule[] ConsumerRules =
    [
        new("group.id", [null], "Topic and Service name the group"),
        new("enable.auto.offset.store", ["false"], "an offset would be committed before its message is observed"),
        new("enable.auto.commit", [null, "true"], "the client commits the offsets that Phased has stored"),
        new("auto.offset.reset", ["earliest", "smallest", "beginning"], "messages would be skipped"),
        new("isolation.level", ["read_committed"], "messages of aborted transactions would be observed"),
        new("enable.partition.eof", ["true"], "the end of a partition shows that it can be read"),
        new(ConfigPropertyNames.Consumer.ConsumeResultFields, [null, "all"], "Phased reads every field"),
    ];

    public static IEnumerable<string> CheckProducer(IReadOnlyDictionary<string, string> settings) => Check(ProducerRules, settings);

    public static IEnumerable<string> CheckConsumer(IReadOnlyDictionary<string, string> settings) => Check(ConsumerRules, settings);

    private static IEnumerable<string> Check(Rule[] rules, IReadOnlyDictionary<string, string> settings) =>
        from rule in rules
        let value = settings.GetValueOrDefault(rule.Name)
        where !rule.Allowed.Contains(value, StringComparer.OrdinalIgnoreCase)
        let advice = rule.Allowed[0] is { } usual ? $"Set it to {usual}" : "Leave it out"
        select $"{rule.Name} is {(value is null ? "not set" : $"'{value}'")}, which cannot be, because {rule.Why}. {advice}.";

    /// <summary>Null stands for a setting that is left out.</summary>
    private sealed record Rule(string Name, string?[] Allowed, string Why);
}
