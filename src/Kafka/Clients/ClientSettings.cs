using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>What the clients are built from: Phased's defaults, then what the application has registered, then the options.</summary>
internal sealed class ClientSettings
{
    private const string Servers = "bootstrap.servers";

    private static readonly string[] ConnectionPrefixes = [Servers, "client.", "security.", "ssl.", "enable.ssl.", "sasl.", "enable.sasl."];

    public ClientSettings(KafkaOptions options, IServiceProvider root)
    {
        Options = options;
        var named = new ClientConfig { BootstrapServers = options.BootstrapServers };
        var namesCluster = !string.IsNullOrWhiteSpace(options.BootstrapServers ?? options.Client.BootstrapServers);
        RegisteredProducer = namesCluster ? null : root.GetService<IProducer<byte[]?, byte[]?>>();
        var ofProducer = RegisteredProducer is null ? null : SettingsReader.Read(RegisteredProducer);
        var registered = (namesCluster ? null : root.GetService<ClientConfig>()) ?? ofProducer?.Where(IsForConnecting) ?? [];
        Producer = ofProducer ?? Merge(ClientRules.ProducerDefaults, registered, options.Client, named, options.Producer);
        var consumer = Merge(ClientRules.ConsumerDefaults, registered, options.Client, named, options.Consumer);
        Consumer = consumer.GetValueOrDefault("group.protocol") is null or "classic"
            ? Merge(ClientRules.ClassicGroupDefaults, consumer)
            : consumer;
    }

    public KafkaOptions Options { get; }

    /// <summary>The application owns it.</summary>
    public IProducer<byte[]?, byte[]?>? RegisteredProducer { get; }

    public IReadOnlyDictionary<string, string> Producer { get; }

    public IReadOnlyDictionary<string, string> Consumer { get; }

    /// <summary>The client's own default partitioner takes an empty key for none.</summary>
    public bool SpreadsEmptyKeys => Producer.GetValueOrDefault("partitioner") is null or "consistent_random";

    public IEnumerable<string> FindFaults()
    {
        if (string.IsNullOrWhiteSpace(Producer.GetValueOrDefault(Servers))
            || string.IsNullOrWhiteSpace(Consumer.GetValueOrDefault(Servers)))
        {
            yield return "BootstrapServers is not set, and no ClientConfig or IProducer<byte[], byte[]> "
                + "that names a cluster is registered.";
        }

        foreach (var fault in ClientRules.CheckProducer(Producer))
        {
            yield return RegisteredProducer is null ? $"Producer: {fault}" : $"Producer: in the registered producer, {fault}";
        }

        foreach (var fault in ClientRules.CheckConsumer(Consumer))
        {
            yield return $"Consumer: {fault}";
        }

        if (RegisteredProducer is not null && (Options.Producer.Any() || Options.ConfigureProducer is not null))
        {
            yield return "Producer or ConfigureProducer is set, but the registered producer is used. "
                + "Set BootstrapServers to have one built.";
        }

        if (new HookedConsumerBuilder(Consumer, Options.ConfigureConsumer).HandlesRebalances)
        {
            yield return "ConfigureConsumer sets a handler for assigned, revoked or lost partitions. Remove it: Phased needs those itself.";
        }
    }

    private static bool IsForConnecting(KeyValuePair<string, string> setting) =>
        ConnectionPrefixes.Any(prefix => setting.Key.StartsWith(prefix, StringComparison.Ordinal));

    private static Dictionary<string, string> Merge(params IEnumerable<KeyValuePair<string, string>>[] layers) =>
        layers.SelectMany(layer => layer).GroupBy(setting => setting.Key).ToDictionary(same => same.Key, same => same.Last().Value);

    /// <summary>A producer shows its settings only to the serializer builders of one that depends on it.</summary>
    private sealed class SettingsReader : ISerializerBuilder<byte[]>
    {
        private Dictionary<string, string> _settings = [];

        public static Dictionary<string, string> Read(IClient producer)
        {
            var reader = new SettingsReader();
            new DependentProducerBuilder<byte[], byte[]>(producer.Handle).SetKeySerializerBuilder(reader).Build().Dispose();
            return reader._settings;
        }

        public ISerializer<byte[]> Build(IEnumerable<KeyValuePair<string, string>> config, bool isKey)
        {
            _settings = Merge(config);
            return Serializers.ByteArray;
        }
    }
}
