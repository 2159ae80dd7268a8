using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace Phased;

/// <summary>
/// Polls one consumer, on one thread. While the handler has no room it still polls once a second, so that it stays in its group.
/// A pause throws away all that the client has fetched, so partitions are paused only when those polls have filled a short queue.
/// </summary>
internal sealed class PollLoop : IDisposable
{
    private const int LongestQueue = 8;

    private static readonly TimeSpan LongestPoll = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestGap = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestRevocation = TimeSpan.FromSeconds(30);

    private readonly IReadingPlan _plan;
    private readonly string _topic;
    private readonly DeadLetterTopic _deadLetters;
    private readonly BrokerLink _link;
    private readonly Intake _intake;
    private readonly ConsumerHealth _health;
    private readonly HashSet<TopicPartition> _paused = [];
    private readonly IConsumer<byte[]?, byte[]?> _consumer;
    private long _lastPoll;

    public PollLoop(
        Cluster cluster, IReadingPlan plan, SubscriptionSet set, IMessageHandler handler, DeadLetterTopic deadLetters, BrokerLink link)
    {
        (_plan, _topic, _deadLetters, _link) = (plan, set.Routes[0].Destination, deadLetters, link);
        _intake = new(set.Prefetch, handler, link, Advance);
        _health = new(plan.Settings.GroupId, link);
        var builder = cluster.NewConsumer(plan.Settings);
        builder.SetPartitionsAssignedHandler((_, _) => _health.OnAssigned());

        // The client calls it for lost partitions too.
        builder.SetPartitionsRevokedHandler((_, revoked) => Release([.. revoked.Select(one => one.TopicPartition)]));
        _consumer = builder.Build(cluster.Log, _health.OnClientError);
    }

    /// <summary>Returns at the stop, once the messages that are being observed have ended.</summary>
    public void Run()
    {
        try
        {
            _plan.Begin(_consumer);
            _link.OnReady();
            while (!_link.Stopping.IsCancellationRequested)
            {
                Turn();
            }
        }
        finally
        {
            _health.Dispose();
            _intake.Release([.. _intake.Partitions], _link.Stopping.IsCancellationRequested ? TimeSpan.MaxValue : LongestRevocation);
        }
    }

    /// <summary>Commits the stored offsets and leaves the group. It blocks for long if the cluster is away.</summary>
    public void Dispose()
    {
        using (_consumer)
        {
            _consumer.Close();
        }
    }

    private void Turn()
    {
        _plan.Extend(_consumer);
        _intake.Proceed();
        if ((_health.Fatal ?? _intake.Failure) is { } failure)
        {
            ExceptionDispatchInfo.Throw(failure);
        }

        _health.ProbeIfInDoubt(_consumer, _topic);
        foreach (var partition in _health.TakeDueForRefetch())
        {
            Pause(partition);
        }

        if (_intake.Queued == 0)
        {
            Resume();
            Poll(LongestPoll);
        }
        else if (Stopwatch.GetElapsedTime(_lastPoll) >= LongestGap)
        {
            Poll(TimeSpan.Zero);
        }
        else
        {
            _intake.Nap();
        }
    }

    private void Poll(TimeSpan wait)
    {
        _lastPoll = Stopwatch.GetTimestamp();
        try
        {
            if (_consumer.Consume(wait) is { } record)
            {
                Take(record);
            }
        }
        catch (ConsumeException failure) when (!failure.Error.IsFatal)
        {
            _health.OnPollError(failure.ConsumerRecord.TopicPartition, failure.Error, _consumer.Assignment);
        }
    }

    private void Take(ConsumeResult<byte[]?, byte[]?> record)
    {
        var partition = record.TopicPartition;
        _health.OnRead(partition);
        if (record.IsPartitionEOF)
        {
            return;
        }

        _intake.Enqueue(new(record, Wire.Read(record), _deadLetters) { MayBeForOthers = true, WhenWaiting = _intake.Wake });
        if (_intake.Queued >= LongestQueue)
        {
            Pause(partition);
        }
    }

    private void Release(IReadOnlyCollection<TopicPartition> partitions)
    {
        // A pause would outlast the assignment.
        Resume();
        _intake.Release(partitions, LongestRevocation);
        foreach (var partition in partitions)
        {
            _health.OnRevoked(partition);
        }
    }

    private void Pause(TopicPartition partition)
    {
        if (_paused.Add(partition))
        {
            _consumer.Pause([partition]);
        }
    }

    private void Resume()
    {
        if (_paused.Count > 0)
        {
            _consumer.Resume(_paused);
            _paused.Clear();
        }
    }

    private void Advance(TopicPartitionOffset next) => _plan.Advance(_consumer, next);
}
