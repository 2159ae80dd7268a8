using System.Collections.Concurrent;

namespace Phased;

/// <summary>Reads the topics of a set of subscriptions, for as long as one consumer lasts.</summary>
internal sealed class TopicReader(Cluster cluster, DeadLetterTopic deadLetters)
{
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<string, IReadingPlan> _plans = new();

    public async Task RunAsync(SubscriptionSet set, IMessageHandler handler, BrokerLink link)
    {
        var topics = set.Routes.Select(route => route.Destination).Distinct().ToList();
        var plan = _plans.GetOrAdd(set.Name, name => set.IsPrivate ? new InstancePlan(cluster, name) : new GroupPlan(name, topics));

        // Only a partition that is found after the start has to rely on the clocks of the senders.
        var isLate = link.FollowsOutage;
        Task OnFoundAsync(IEnumerable<TopicPartition> partitions, CancellationToken token) =>
            plan is InstancePlan own
                ? own.AddAsync(partitions.Where(one => topics.Contains(one.Topic)), isLate ? own.Start : null, token)
                : Task.CompletedTask;

        using var watch = new TopicWatch(cluster, [.. topics.Select(TopicWatch.Usual), deadLetters.Specification], link)
        {
            OnFound = OnFoundAsync,
        };
        await watch.OpenAsync(link.Stopping).ConfigureAwait(false);
        isLate = true;
        link.OnDeclared();
        using var done = CancellationTokenSource.CreateLinkedTokenSource(link.Stopping);
        var looking = watch.KeepLookingAsync(done.Token);
        try
        {
            // An instance that joined sooner would take partitions from those that can work.
            await handler.WhenOpenAsync().WaitAsync(link.Stopping).ConfigureAwait(false);
            await PollAsync(new PollLoop(cluster, plan, set, handler, deadLetters, link)).ConfigureAwait(false);
        }
        finally
        {
            await done.CancelAsync().ConfigureAwait(false);
            await looking.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static async Task PollAsync(PollLoop loop)
    {
        try
        {
            await Cluster.OnOwnThreadAsync(loop.Run).ConfigureAwait(false);
        }
        finally
        {
            // If it fails or takes longer, the group waits out the session, and the last messages are delivered again.
            await Cluster.OnOwnThreadAsync(loop.Dispose).WaitAsync(LongestClose).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
