namespace Phased.Messaging;

/// <summary>Which events this service exchanges with others through Kafka. Invalid settings fail at start.</summary>
public sealed class KafkaOptions : MessagingOptions
{
    /// <summary>
    /// The cluster, as <c>host:port</c> with commas between. If neither this nor <see cref="Client"/> names one, the application's
    /// registered <c>ClientConfig</c> and <c>IProducer&lt;byte[], byte[]&gt;</c> are used.
    /// </summary>
    public string? BootstrapServers { get; set; }

    /// <summary>
    /// The topic of the types that name none. The name of the service's group begins with it. The default is <c>phased</c>.
    /// </summary>
    public string Topic { get; set; } = "phased";

    /// <summary>The settings of all clients, such as TLS and SASL.</summary>
    public ClientConfig Client
    {
        get;
        set => field = value ?? throw new ArgumentNullException(nameof(value));
    } = new();

    /// <summary>The producer's settings, which beat <see cref="Client"/>. One that would break a guarantee fails at start.</summary>
    public ProducerConfig Producer
    {
        get;
        set => field = value ?? throw new ArgumentNullException(nameof(value));
    } = new();

    /// <summary>The consumers' settings, which beat <see cref="Client"/>. One that would break a guarantee fails at start.</summary>
    public ConsumerConfig Consumer
    {
        get;
        set => field = value ?? throw new ArgumentNullException(nameof(value));
    } = new();

    /// <summary>Sets handlers, such as that for OAuth tokens, on each producer that Phased builds.</summary>
    public Action<ProducerBuilder<byte[]?, byte[]?>>? ConfigureProducer { get; set; }

    /// <summary>
    /// Sets handlers on each consumer that Phased builds. Those for assigned, revoked and lost partitions are Phased's own.
    /// </summary>
    public Action<ConsumerBuilder<byte[]?, byte[]?>>? ConfigureConsumer { get; set; }
}
