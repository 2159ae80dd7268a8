using System.Diagnostics;

namespace Phased;

/// <summary>The consumers of one <see cref="SubscriptionSet"/>, one on each of its streams. It outlives connections.</summary>
internal sealed class Consumers(SubscriptionSet set, Connection connection, TimeSpan ackWait)
{
    /// <summary>After it, the server removes the private consumer of an instance that has died.</summary>
    private static readonly TimeSpan PrivateLifetime = TimeSpan.FromMinutes(2);

    private static readonly TimeSpan LongestRemoval = TimeSpan.FromSeconds(2);

    /// <summary>A consumer that is created later than this has waited for the server, and must not miss what came meanwhile.</summary>
    private static readonly TimeSpan PromptStart = TimeSpan.FromSeconds(1);

    private readonly DateTimeOffset _startedAt = DateTimeOffset.UtcNow;
    private readonly string _name = set.Name.Replace('.', '_');
    private readonly Dictionary<string, ConsumerInfo> _lastSeenByStream = [];
    private bool _hasMetOutage;

    /// <summary>Whether the host may have started without them.</summary>
    private bool IsLate => _hasMetOutage || DateTimeOffset.UtcNow - _startedAt > PromptStart;

    public void NoteOutage() => _hasMetOutage = true;

    /// <summary>One that exists is used as it is, unless it would lose messages.</summary>
    public async Task<ConsumerInfo> EnsureAsync(StreamInfo stream, List<string> subjects, CancellationToken token)
    {
        var streamName = stream.Config.Name!;
        if (stream.Config.Retention == StreamConfigRetention.Workqueue)
        {
            throw new InvalidOperationException(
                "it is a work queue, where reading takes messages away from other services. Use another retention.");
        }

        if (stream.Config.SubjectTransform is not null)
        {
            throw new InvalidOperationException(
                "it changes the subjects of its messages, which name their types. Remove its subject transform.");
        }

        var consumer = await FindAsync(streamName, token).ConfigureAwait(false)
            ?? (await connection.JetStream.CreateOrUpdateConsumerAsync(streamName, NewConfig(stream), token).ConfigureAwait(false)).Info;
        return FindMismatch(consumer.Config, subjects) is { } mismatch
            ? throw new InvalidOperationException(
                $"its consumer {_name} {mismatch}. Change the consumer, or delete it to have it created again.")
            : _lastSeenByStream[streamName] = consumer;
    }

    /// <summary>Whether the stream's limits have removed messages that the consumer had not reached.</summary>
    public static bool IsOvertaken(ConsumerInfo consumer, StreamInfo stream) =>
        consumer.Delivered.StreamSeq + 1 < (ulong)stream.State.FirstSeq;

    public async Task RemovePrivateOnesAsync()
    {
        using var patience = new CancellationTokenSource(LongestRemoval);
        try
        {
            var streams = _lastSeenByStream.Keys.Where(_ => set.IsPrivate);
            await Task.WhenAll(streams.Select(stream => connection.JetStream.DeleteConsumerAsync(stream, _name, patience.Token).AsTask()))
                .ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            Trace.TraceInformation("The consumer {0} is left for NATS to remove: {1}", _name, exception.Message);
        }
    }

    private static string? FindMismatch(ConsumerConfig config, List<string> subjects)
    {
        ICollection<string> filters = config.FilterSubjects ?? [config.FilterSubject is { Length: > 0 } only ? only : ">"];
        return config switch
        {
            { DeliverSubject.Length: > 0 } => "pushes its messages, but Phased pulls",
            { AckPolicy: not ConsumerConfigAckPolicy.Explicit } => "does not wait for each message to be acknowledged",
            { MaxDeliver: > 0 } => "drops a message after some deliveries, where Phased would keep it as a dead letter",
            { HeadersOnly: true } => "delivers no bodies",
            _ => subjects.Find(subject => !filters.Any(filter => Names.Covers(filter, subject))) is { } missed
                ? $"filters out {missed}"
                : null,
        };
    }

    private async Task<ConsumerInfo?> FindAsync(string stream, CancellationToken token)
    {
        try
        {
            return (await connection.JetStream.GetConsumerAsync(stream, _name, token).ConfigureAwait(false)).Info;
        }
        catch (NatsJSApiException missing) when (missing.Error.ErrCode == ErrorCodes.NoSuchConsumer)
        {
            return null;
        }
    }

    /// <summary>It has no filter. Before version 2.10 it could have only one, and a key keeps its order only within one consumer.</summary>
    private ConsumerConfig NewConfig(StreamInfo stream)
    {
        var config = new ConsumerConfig(_name)
        {
            AckPolicy = ConsumerConfigAckPolicy.Explicit,
            AckWait = ackWait,
            MaxAckPending = -1,
            InactiveThreshold = set.IsPrivate ? PrivateLifetime : TimeSpan.Zero,
        };
        return set.IsPrivate && IsLate && !_lastSeenByStream.ContainsKey(stream.Config.Name!)
            ? config with { DeliverPolicy = ConsumerConfigDeliverPolicy.ByStartTime, OptStartTime = _startedAt }
            : config with { DeliverPolicy = ConsumerConfigDeliverPolicy.ByStartSequence, OptStartSeq = FindStart(stream) };
    }

    /// <summary>One that replaces a deleted consumer goes on from where that was last seen, or reads a new stream whole.</summary>
    private ulong FindStart(StreamInfo stream) => _lastSeenByStream.GetValueOrDefault(stream.Config.Name!) switch
    {
        null => set.IsPrivate ? (ulong)stream.State.LastSeq + 1 : Math.Max(1, (ulong)stream.State.FirstSeq),
        var gone when stream.Created > gone.Created => 1,
        var gone => Math.Max(gone.Config.OptStartSeq, gone.AckFloor.StreamSeq + 1),
    };
}
