using System.Text;
using Confluent.Kafka;

namespace Phased.Tests.Services.Kafka;

/// <summary>A test that also uses the bare client, as a neighbour without Phased does.</summary>
public abstract class KafkaTest<TBroker> : TransportTest<TBroker>
    where TBroker : MockKafka, new()
{
    protected static Action<EventsBuilder> With(Action<KafkaOptions> configure) => events => events.AddKafka(configure);

    protected static Message<string?, byte[]?> Record(string? body, params (string Name, string? Value)[] headers) => new()
    {
        Value = BytesOf(body),
        Headers = [.. headers.Select(header => new Header(header.Name, BytesOf(header.Value)))],
    };

    protected static string HeaderOf(Message<string?, byte[]?> record, string name) => Encoding.UTF8.GetString(record.Headers.GetLastBytes(name));

    /// <summary>Writes to the first partition of a topic.</summary>
    protected Task ProduceAsync(string topic, params IEnumerable<Message<string?, byte[]?>> records) => ProduceAsync(new TopicPartition(topic, 0), records);

    protected async Task ProduceAsync(TopicPartition partition, params IEnumerable<Message<string?, byte[]?>> records)
    {
        using var producer = new ProducerBuilder<string?, byte[]?>(new ProducerConfig { BootstrapServers = Broker.Address, MaxInFlight = 1 }).Build();
        await Task.WhenAll(records.Select(record => producer.ProduceAsync(partition, record))).WithDeadline();
    }

    /// <summary>Reads all that a topic holds.</summary>
    protected Task<List<ConsumeResult<string?, byte[]?>>> ReadAllAsync(string topic) => Task.Run(() =>
    {
        using var consumer = NewConsumer("neighbour");
        using var admin = new DependentAdminClientBuilder(consumer.Handle).Build();
        var partitions = admin.GetMetadata(topic, Deadline.Limit).Topics[0].Partitions;
        consumer.Assign(partitions.Select(partition => new TopicPartitionOffset(topic, partition.PartitionId, Offset.Beginning)));
        List<ConsumeResult<string?, byte[]?>> results = [];
        while (results.Count(result => result.IsPartitionEOF) < partitions.Count)
        {
            results.Add(consumer.Consume(Deadline.Limit) ?? throw new TimeoutException($"{topic} was not read to its end."));
        }

        return results.FindAll(result => !result.IsPartitionEOF);
    });

    /// <summary>The warehouse's committed offset in the first partition of the default topic.</summary>
    protected Task<long> CommittedAsync() => Task.Run(() =>
    {
        using var consumer = NewConsumer($"{Broker.Place}.warehouse");
        return consumer.Committed([new TopicPartition(Broker.Place, 0)], Deadline.Limit)[0].Offset.Value;
    });

    private static byte[]? BytesOf(string? text) => text is null ? null : Encoding.UTF8.GetBytes(text);

    private IConsumer<string?, byte[]?> NewConsumer(string group) => new ConsumerBuilder<string?, byte[]?>(new ConsumerConfig
    {
        BootstrapServers = Broker.Address,
        GroupId = group,
        EnableAutoCommit = false,
        EnablePartitionEof = true,
        FetchWaitMaxMs = 20,
    }).Build();
}
