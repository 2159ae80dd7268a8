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
    private static readonly TopicPartition WholeGroup = new("", Partition.Any);

    private readonly IReadingPlan _plan;
    private readonly DeadLetterTopic _deadLetters;
    private readonly BrokerLink _link;
    private readonly Intake _intake;
    private readonly Notices<TopicPartition> _notices;
    private readonly HashSet<TopicPartition> _paused = [];
    private readonly IConsumer<byte[]?, byte[]?> _consumer;
    private long _lastPoll;

    public PollLoop(Cluster cluster, IReadingPlan plan, int prefetch, IMessageHandler handler, DeadLetterTopic deadLetters, BrokerLink link)
    {
        (_plan, _deadLetters, _link) = (plan, deadLetters, link);
        _intake = new(prefetch, handler, link, Advance);
        _notices = new(link);
        var builder = cluster.NewConsumer(plan.Settings);
        builder.SetPartitionsAssignedHandler((_, _) => _notices.Clear(WholeGroup));

        // The client calls it for lost partitions too.
        builder.SetPartitionsRevokedHandler((_, revoked) => Release([.. revoked.Select(one => one.TopicPartition)], LongestRevocation));
        _consumer = builder.Build(cluster.Log, OnError);
    }

    private Exception? FatalError { get; set; }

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
            _intake.Release([.. _intake.Partitions], _link.Stopping.IsCancellationRequested ? TimeSpan.MaxValue : LongestRevocation);
            _notices.Dispose();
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
        if ((FatalError ?? _intake.Failure) is { } failure)
        {
            ExceptionDispatchInfo.Throw(failure);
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
            Show(failure.ConsumerRecord.TopicPartition, failure.Error);
        }
    }

    private void Take(ConsumeResult<byte[]?, byte[]?> record)
    {
        var partition = record.TopicPartition;
        _notices.Clear(partition);
        _notices.Clear(WholeGroup);
        if (record.IsPartitionEOF)
        {
            return;
        }

        _intake.Enqueue(new(record, Wire.Read(record), _deadLetters) { MayBeForOthers = true, WhenWaiting = _intake.Wake });
        if (_intake.Queued >= LongestQueue && _paused.Add(partition))
        {
            _consumer.Pause([partition]);
        }
    }

    /// <summary>The client keeps trying. What is wrong with a whole topic is for the <see cref="TopicWatch"/> to show and to clear.</summary>
    private void Show(TopicPartition partition, Error error)
    {
        if (string.IsNullOrEmpty(partition.Topic))
        {
            _notices.Show(WholeGroup, $"The group {_plan.Settings.GroupId} cannot be used ({error.Reason}).");
        }
        else if (!partition.Partition.IsSpecial)
        {
            _notices.Show(partition, $"The topic {partition.Topic} cannot be read ({error.Reason}).");
        }
    }

    private void Release(IReadOnlyCollection<TopicPartition> partitions, TimeSpan patience)
    {
        // A pause would outlast the assignment.
        Resume();
        _intake.Release(partitions, patience);
        foreach (var partition in partitions)
        {
            _notices.Clear(partition);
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

    private void OnError(Error error) => FatalError ??= error.IsFatal ? new KafkaException(error) : null;
}
