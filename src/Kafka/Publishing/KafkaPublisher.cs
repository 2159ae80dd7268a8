using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Sends events to their topics.</summary>
internal sealed class KafkaPublisher(Cluster cluster, IReadOnlyList<MessageRoute> published)
{
    // Each try of a message comes with the same object.
    private readonly ConditionalWeakTable<TransportMessage, Sending> _unconfirmed = [];

    public async Task RunAsync(BrokerLink link)
    {
        using var watch = new TopicWatch(cluster, [.. published.Select(route => route.Destination).Distinct().Select(TopicWatch.Usual)], link);
        await watch.OpenAsync(link.Stopping).ConfigureAwait(false);
        link.OnReady();
        await watch.KeepLookingAsync(link.Stopping).ConfigureAwait(false);
    }

    public async ValueTask<bool> SendAsync(TransportMessage message, CancellationToken token)
    {
        var sending = _unconfirmed.TryGetValue(message, out var earlier) ? earlier : new(cluster, TargetOf(message), Wire.Write(message));
        try
        {
            await sending.TryAsync(token).ConfigureAwait(false);
            return true;
        }
        catch (TimeoutException)
        {
            _unconfirmed.TryAdd(message, sending);
            throw;
        }
        catch (KafkaException failure) when (AdviceOn(failure.Error.Code, message) is { } advice)
        {
            throw new MessageRefusedException($"Kafka refused {message.Type} for the topic {message.Destination} ({failure.Message}). {advice}", failure);
        }
    }

    private static string? AdviceOn(ErrorCode error, TransportMessage message) => error switch
    {
        ErrorCode.MsgSizeTooLarge or ErrorCode.RecordListTooLarge =>
            $"Its body has {message.Body.Length} bytes. Send a reference to the data instead, or raise the topic's max.message.bytes. "
            + "That must not be below the producer's batch.size, and the producer's message.max.bytes is a limit too.",
        ErrorCode.TopicAuthorizationFailed => "Let this service write to the topic.",
        ErrorCode.InvalidRecord or ErrorCode.InvalidTimestamp or ErrorCode.PolicyViolation =>
            "Check the topic's settings. A compacted one takes only events with an OrderKey.",
        _ => null,
    };

    private TopicPartition TargetOf(TransportMessage message) =>
        new(message.Destination, message.Key is "" && cluster.Settings.SpreadsEmptyKeys ? 0 : Partition.Any);
}
