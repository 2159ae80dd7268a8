using Confluent.Kafka.Admin;

namespace Phased;

/// <summary>Creates the missing topics of one link, and shows what is wrong with them or with the cluster for as long as it is.</summary>
internal sealed class TopicWatch(Cluster cluster, IReadOnlyList<TopicSpecification> topics, BrokerLink link) : IDisposable
{
    private const string WholeCluster = "";
    private const int LooksAtANewTopic = 10;

    private static readonly TimeSpan LongestCreation = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Propagation = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan WhileTroubled = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan WhileWell = TimeSpan.FromSeconds(5);

    private readonly Notices<string> _notices = new(link);

    /// <summary>Is given the partitions of each topic that can be used, at every look.</summary>
    public Func<IEnumerable<TopicPartition>, CancellationToken, Task> OnFound { get; init; } = (_, _) => Task.CompletedTask;

    /// <summary>A topic with the cluster's own number of partitions and of replicas.</summary>
    public static TopicSpecification Usual(string name) => new() { Name = name, NumPartitions = -1, ReplicationFactor = -1 };

    /// <summary>Takes the first look. It throws if the cluster does not answer.</summary>
    public async Task OpenAsync(CancellationToken token)
    {
        // Asking for a topic by name may have the cluster create it, but not with the settings that it needs.
        var existing = await DescribeAllAsync(token).ConfigureAwait(false);
        await CreateAsync([.. topics.ExceptBy(existing.Topics.Select(topic => topic.Topic), topic => topic.Name)], token)
            .ConfigureAwait(false);
        await LookAsync(token).ConfigureAwait(false);
    }

    /// <summary>Looks again and again. It ends only by its token.</summary>
    public async Task KeepLookingAsync(CancellationToken token)
    {
        while (true)
        {
            await Task.Delay(_notices.IsEmpty ? WhileWell : WhileTroubled, token).ConfigureAwait(false);
            try
            {
                var missing = await LookAsync(token).ConfigureAwait(false);
                _notices.Clear(WholeCluster);
                await CreateAsync(missing, token).ConfigureAwait(false);
            }
            catch (Exception outage) when (!token.IsCancellationRequested)
            {
                _notices.Show(WholeCluster, outage.Message);
            }
        }
    }

    public void Dispose() => _notices.Dispose();

    private static string? FindFault(TopicMetadata topic) => topic.Error.Code switch
    {
        ErrorCode.NoError when topic.Partitions.Find(partition => partition.Leader < 0) is { } orphan =>
            $"Partition {orphan.PartitionId} of the topic {topic.Topic} has no leader.",
        ErrorCode.NoError => null,
        ErrorCode.UnknownTopicOrPart => $"The topic {topic.Topic} does not exist. Create it, or let this service create topics.",
        ErrorCode.TopicAuthorizationFailed => $"This service is not authorised for the topic {topic.Topic}. Grant it access.",
        _ => $"The topic {topic.Topic} cannot be used ({topic.Error.Reason}).",
    };

    /// <summary>Returns the topics that are missing.</summary>
    private async Task<List<TopicSpecification>> LookAsync(CancellationToken token)
    {
        List<TopicSpecification> missing = [];
        foreach (var topic in topics)
        {
            var found = await DescribeAsync(topic, token).ConfigureAwait(false);
            if ((FindFault(found) ?? await AnnounceAsync(found, token).ConfigureAwait(false)) is { } fault)
            {
                _notices.Show(topic.Name, fault);
            }
            else
            {
                _notices.Clear(topic.Name);
            }

            if (found.Error.Code == ErrorCode.UnknownTopicOrPart)
            {
                missing.Add(topic);
            }
        }

        return missing;
    }

    private async Task<string?> AnnounceAsync(TopicMetadata topic, CancellationToken token)
    {
        try
        {
            await OnFound(topic.Partitions.Select(partition => new TopicPartition(topic.Topic, partition.PartitionId)), token)
                .ConfigureAwait(false);
            return null;
        }
        catch (KafkaException failure)
        {
            return $"The topic {topic.Topic} cannot be used ({failure.Message}).";
        }
    }

    /// <summary>A creation that fails is no fault in itself: somebody else may have been first. The next look tells.</summary>
    private async Task CreateAsync(List<TopicSpecification> missing, CancellationToken token)
    {
        if (missing.Count == 0)
        {
            return;
        }

        var options = new CreateTopicsOptions { RequestTimeout = Cluster.Patience };
        var creation = cluster.Use(connection => connection.Admin.CreateTopicsAsync(missing, options));
        await creation.WaitAsync(LongestCreation, token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var refused = (creation.Exception?.InnerException as CreateTopicsException)?.Results
            .Where(result => result.Error.Code is not (ErrorCode.NoError or ErrorCode.TopicAlreadyExists))
            .Select(result => result.Topic);
        foreach (var topic in missing.ExceptBy(refused ?? [], topic => topic.Name))
        {
            await WaitUntilKnownAsync(topic, token).ConfigureAwait(false);
        }
    }

    /// <summary>The brokers learn of a new topic a little after the controller has created it.</summary>
    private async Task WaitUntilKnownAsync(TopicSpecification topic, CancellationToken token)
    {
        for (var look = 0; look < LooksAtANewTopic; look++)
        {
            var found = await DescribeAsync(topic, token).ConfigureAwait(false);
            if (FindFault(found) is null || found.Error.Code == ErrorCode.TopicAuthorizationFailed)
            {
                return;
            }

            await Task.Delay(Propagation, token).ConfigureAwait(false);
        }
    }

    private Task<Metadata> DescribeAllAsync(CancellationToken token) =>
        cluster.DescribeAsync(admin => admin.GetMetadata(Cluster.Patience), token);

    private async Task<TopicMetadata> DescribeAsync(TopicSpecification topic, CancellationToken token) =>
        (await cluster.DescribeAsync(admin => admin.GetMetadata(topic.Name, Cluster.Patience), token).ConfigureAwait(false)).Topics[0];
}
