using System.Collections.Concurrent;
using System.Diagnostics;

namespace Phased;

/// <summary>
/// Hands a consumer's messages to the handler as there is room, and follows them to their end. It belongs to the consumer's
/// thread.
/// </summary>
/// <param name="prefetch">See <see cref="SubscriptionSet.Prefetch"/>.</param>
/// <param name="handler">Takes the messages.</param>
/// <param name="link">Says when to stop.</param>
/// <param name="advance">Is given the offset before which all messages of a partition have finished.</param>
[SuppressMessage("Design", "CA1001", Justification = "The event holds no handle, and late messages still set it.")]
internal sealed class Intake(int prefetch, IMessageHandler handler, BrokerLink link, Action<TopicPartitionOffset> advance)
{
    private static readonly TimeSpan LongestNap = TimeSpan.FromMilliseconds(100);

    private readonly HeldMessages _held = new(prefetch);
    private readonly Dictionary<TopicPartition, HeldPartition> _partitions = [];
    private readonly List<KafkaMessage> _queued = [];
    private readonly ConcurrentQueue<Handling> _ended = new();
    private readonly ManualResetEventSlim _changed = new();

    /// <summary>How many have been polled, and wait for room.</summary>
    public int Queued => _queued.Count;

    public IEnumerable<TopicPartition> Partitions => _partitions.Keys;

    /// <summary>The first exception of a message that was not given up. Only a new consumer delivers that message again.</summary>
    public Exception? Failure { get; private set; }

    public void Enqueue(KafkaMessage message) => _queued.Add(message);

    /// <summary>Ends a <see cref="Nap"/>. Any thread may call it.</summary>
    public void Wake() => _changed.Set();

    /// <summary>Waits a moment for a message to end or to make room.</summary>
    public void Nap()
    {
        _changed.Wait(LongestNap);
        _changed.Reset();
    }

    /// <summary>Notes the messages that have ended, and hands over as many as now fit.</summary>
    public void Proceed()
    {
        Settle();
        var count = _queued.Count == 0 || Failure is not null ? 0 : Math.Min(_queued.Count, _held.Room);
        _queued[..count].ForEach(HandOver);
        _queued.RemoveRange(0, count);
    }

    /// <summary>Gives up the waiting messages of some partitions, and lets those that are being observed end.</summary>
    public void Release(IReadOnlyCollection<TopicPartition> partitions, TimeSpan patience)
    {
        _queued.RemoveAll(message => partitions.Contains(message.Place.TopicPartition));
        var leaving = _partitions.Where(held => partitions.Contains(held.Key)).ToList();
        leaving.ForEach(held => held.Value.Abandon());
        var start = Stopwatch.GetTimestamp();
        Settle();
        while (leaving.Exists(held => held.Value.Running > 0)
            && Stopwatch.GetElapsedTime(start) < patience
            && !link.Aborted.IsCancellationRequested)
        {
            Nap();
            Settle();
        }

        foreach (var (partition, held) in leaving)
        {
            _partitions.Remove(partition);
            held.Dispose();
        }
    }

    private void HandOver(KafkaMessage message)
    {
        var name = message.Place.TopicPartition;
        if (!_partitions.TryGetValue(name, out var partition))
        {
            _partitions[name] = partition = new(name, link.Stopping);
        }

        _held.Add(message);
        var place = partition.Add(message.Place.Offset);
        void NoteEnd(Task result)
        {
            _ended.Enqueue(new(message, partition, place, result));
            Wake();
        }

        _ = handler.HandleAsync(message, partition.Abandoned)
            .ContinueWith(NoteEnd, CancellationToken.None, TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Default);
    }

    private void Settle()
    {
        while (_ended.TryDequeue(out var ended))
        {
            _held.Remove(ended.Message);
            if (!ended.Result.IsCompletedSuccessfully)
            {
                var cause = ended.Result.Exception?.InnerException ?? new TaskCanceledException(ended.Result);
                ended.Partition.GiveUp();
                Failure ??= ended.Partition.IsAbandoned ? null : cause;
            }
            else if (ended.Partition.Finish(ended.Place) is { } next)
            {
                advance(next);
            }
        }
    }

    private sealed record Handling(KafkaMessage Message, HeldPartition Partition, LinkedListNode<long> Place, Task Result);
}
