using Confluent.Kafka.Admin;

namespace Phased;

/// <summary>
/// The service's dead letters: the records of one partition, from the committed offset of a group that nobody joins.
/// One partition keeps them in the order in which they failed.
/// </summary>
internal sealed class DeadLetterTopic(Cluster cluster, string name)
{
    private readonly TopicPartition _partition = new(name, 0);

    // No service's group has a colon in its name.
    private readonly string _group = $"{name}:removed";

    /// <summary>Dead letters never expire, and have room for their cause beside a record of Kafka's usual limit.</summary>
    public TopicSpecification Specification => new()
    {
        Name = name,
        NumPartitions = 1,
        ReplicationFactor = -1,
        Configs = new()
        {
            ["cleanup.policy"] = "delete",
            ["retention.ms"] = "-1",
            ["retention.bytes"] = "-1",
            ["max.message.bytes"] = "2097152",
        },
    };

    public DeadLetterWriter WriterOf(Message<byte[]?, byte[]?> original, TransportMessage content) =>
        new(cluster, _partition, original, content);

    public async Task<long> CountAsync(CancellationToken token)
    {
        var (head, end) = await FindRangeAsync(token).ConfigureAwait(false);
        return end - head;
    }

    public async Task<IDeadLetterBatch> TakeAsync(int most, CancellationToken token)
    {
        var (head, end) = await FindRangeAsync(token).ConfigureAwait(false);
        var count = Math.Min(most, end - head);
        return new Batch(
            this, count <= 0 ? [] : await Cluster.OnOwnThreadAsync(() => Read(head, count, token)).WaitAsync(token).ConfigureAwait(false));
    }

    private async Task<(long Head, long End)> FindRangeAsync(CancellationToken token)
    {
        var first = (await cluster.FindOffsetsAsync([_partition], OffsetSpec.Earliest(), token).ConfigureAwait(false))[_partition];
        var end = (await cluster.FindOffsetsAsync([_partition], OffsetSpec.Latest(), token).ConfigureAwait(false))[_partition];
        if (first == end)
        {
            return (first, end);
        }

        // An offset beyond the end is that of an earlier topic with this name.
        var removed = await AskGroupAsync(group => group.Committed([_partition], Cluster.Patience)[0].Offset.Value, token)
            .ConfigureAwait(false);
        return (removed > first && removed <= end ? removed : first, end);
    }

    /// <summary>
    /// Not through the admin client: librdkafka aborts the process when the answer to its request for a group comes too late.
    /// </summary>
    private Task<T> AskGroupAsync<T>(Func<IConsumer<byte[]?, byte[]?>, T> ask, CancellationToken token)
    {
        T Ask()
        {
            using var consumer = NewConsumer(onError: _ => { });

            // A poll calls the application's handler for OAuth tokens.
            consumer.Consume(TimeSpan.Zero);
            return ask(consumer);
        }

        return Cluster.OnOwnThreadAsync(Ask).WaitAsync(token);
    }

    private IConsumer<byte[]?, byte[]?> NewConsumer(Action<Error> onError) =>
        cluster.NewConsumer(new() { GroupId = _group, EnableAutoCommit = false }).Build(cluster.Log, onError);

    private List<KafkaMessage> Read(long head, long count, CancellationToken token)
    {
        Error? lastError = null;
        using var consumer = NewConsumer(onError: error => lastError = error);
        consumer.Assign(new TopicPartitionOffset(_partition, head));
        List<KafkaMessage> letters = [];
        while (letters.Count < count)
        {
            token.ThrowIfCancellationRequested();
            var record = consumer.Consume(2 * Cluster.Patience)
                ?? throw new TimeoutException($"The dead letters in {name} could not be read ({lastError?.Reason ?? "no answer"}).");
            if (record.IsPartitionEOF)
            {
                break;
            }

            var content = Wire.Read(record);
            letters.Add(new(record, content with { Destination = content.FindHeader(DeadLetterWriter.TopicHeader) ?? name }, this));
        }

        return letters;
    }

    private async Task RemoveBeforeAsync(long offset, CancellationToken token)
    {
        // Another instance may have removed more meanwhile.
        if ((await FindRangeAsync(token).ConfigureAwait(false)).Head >= offset)
        {
            return;
        }

        var head = new TopicPartitionOffset(_partition, offset);
        bool Commit(IConsumer<byte[]?, byte[]?> group)
        {
            group.Commit([head]);
            return true;
        }

        await AskGroupAsync(Commit, token).ConfigureAwait(false);
        await DeleteBeforeAsync(head, token).ConfigureAwait(false);
    }

    /// <summary>Kafka forgets the offsets of a group without members after some days, so the records themselves go too.</summary>
    private async Task DeleteBeforeAsync(TopicPartitionOffset head, CancellationToken token)
    {
        try
        {
            var options = new DeleteRecordsOptions { RequestTimeout = Cluster.Patience };
            await cluster.AskAsync(admin => admin.DeleteRecordsAsync([head], options), token).ConfigureAwait(false);
        }
        catch (Exception failure) when (failure is KafkaException or TimeoutException)
        {
            cluster.Log.NotDeleted(name, failure.Message, _group);
        }
    }

    /// <summary>Reading has moved nothing, so there is nothing to put back.</summary>
    private sealed class Batch(DeadLetterTopic topic, List<KafkaMessage> letters) : IDeadLetterBatch
    {
        public IReadOnlyList<ReceivedMessage> Messages => letters;

        public Task RemoveAsync(CancellationToken cancellationToken) =>
            letters.Count == 0 ? Task.CompletedTask : topic.RemoveBeforeAsync(letters[^1].Place.Offset.Value + 1, cancellationToken);

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;
    }
}
