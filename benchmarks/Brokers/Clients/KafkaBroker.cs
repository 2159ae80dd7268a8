using System.Threading.Channels;
using Confluent.Kafka;
using Phased;
using Phased.Messaging;

namespace Benchmarks.Brokers;

/// <summary>Confluent.Kafka, with an idempotent producer. Its consumer commits offsets on a timer, whether their messages are done or not.</summary>
internal sealed class KafkaBroker : IBroker
{
    // The mock answers an empty fetch only after this many milliseconds, even if a record comes meanwhile.
    private const int FetchWait = 20;

    private readonly IProducer<Null, byte[]>? _mockCluster;
    private readonly string _servers;
    private readonly CancellationTokenSource _stop = new();
    private readonly List<Task> _running = [];
    private readonly List<IDisposable> _clients = [];

    /// <param name="servers">Without any, librdkafka's mock cluster runs in this process.</param>
    public KafkaBroker(string? servers)
    {
        if (!string.IsNullOrEmpty(servers))
        {
            _servers = servers;
            return;
        }

        _mockCluster = new ProducerBuilder<Null, byte[]>(new Dictionary<string, string> { ["test.mock.num.brokers"] = "1" }).Build();
        using var admin = new DependentAdminClientBuilder(_mockCluster.Handle).Build();
        _servers = string.Join(',', admin.GetMetadata(TimeSpan.FromSeconds(10)).Brokers.Select(broker => $"{broker.Host}:{broker.Port}"));
    }

    public Task<Func<string, byte[], Task>> StartBareAsync(string place, Func<ReadOnlyMemory<byte>, Task> handle)
    {
        var producer = new ProducerBuilder<Null, byte[]>(new ProducerConfig { BootstrapServers = _servers, EnableIdempotence = true }).Build();
        var consumer = new ConsumerBuilder<Ignore, byte[]>(new ConsumerConfig
        {
            BootstrapServers = _servers,
            GroupId = place,
            AutoOffsetReset = AutoOffsetReset.Earliest,
            FetchWaitMaxMs = FetchWait,
        }).Build();
        _clients.AddRange([producer, consumer]);
        CreateTopic(producer, place);
        consumer.Subscribe(place);

        var bodies = Channel.CreateBounded<byte[]>(Stage.Prefetch);
        void Poll()
        {
            while (!_stop.IsCancellationRequested)
            {
                if (consumer.Consume(millisecondsTimeout: 100) is { } result)
                {
                    bodies.Writer.WriteAsync(result.Message.Value).AsTask().Wait();
                }
            }

            bodies.Writer.Complete();
        }

        _running.Add(Task.Factory.StartNew(Poll, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));
        _running.Add(Parallel.ForEachAsync(bodies.Reader.ReadAllAsync(), Stage.AllWorkers, (body, _) => new(handle(body))));
        return Task.FromResult<Func<string, byte[], Task>>((_, body) => producer.ProduceAsync(place, new() { Value = body }));
    }

    public void AddPhased(EventsBuilder events, string place, Action<MessagingOptions> configure) =>
        events.AddKafka(o => (o.BootstrapServers, o.Topic, o.Consumer.FetchWaitMaxMs) = (_servers, place, FetchWait)).AddKafka(configure);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_running);
        _clients.ForEach(client => client.Dispose());
        _mockCluster?.Dispose();
        _stop.Dispose();
    }

    /// <summary>A cluster that creates topics by itself does so when a producer asks for one.</summary>
    private static void CreateTopic(IClient producer, string topic)
    {
        using var admin = new DependentAdminClientBuilder(producer.Handle).Build();
        admin.GetMetadata(topic, TimeSpan.FromSeconds(10));
    }
}
