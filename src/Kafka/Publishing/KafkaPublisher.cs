using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Sends events to their topics.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle.")]
internal sealed class KafkaPublisher(Cluster cluster, IReadOnlyList<MessageRoute> published)
{
    private const int TriesAlone = 3;

    private readonly SemaphoreSlim _alone = new(1);

    // Each try of a message comes with the same object.
    private readonly ConditionalWeakTable<TransportMessage, Sending> _unconfirmed = [];

    public async Task RunAsync(BrokerLink link)
    {
        var topics = published.Select(route => route.Destination).Distinct();
        using var watch = new TopicWatch(cluster, [.. topics.Select(TopicWatch.Usual)], link);
        await watch.OpenAsync(link.Stopping).ConfigureAwait(false);
        link.OnReady();
        await watch.KeepLookingAsync(link.Stopping).ConfigureAwait(false);
    }

    public async ValueTask<bool> SendAsync(TransportMessage message, CancellationToken token)
    {
        var sending = _unconfirmed.TryGetValue(message, out var earlier) ? earlier : new(cluster, TargetOf(message), Wire.Write(message));
        try
        {
            await TryAsync(sending, token).ConfigureAwait(false);
            return true;
        }
        catch (TimeoutException)
        {
            _unconfirmed.TryAdd(message, sending);
            throw;
        }
        catch (KafkaException failure) when (AdviceOn(failure.Error.Code, message) is { } advice)
        {
            throw new MessageRefusedException(
                $"Kafka refused {message.Type} for the topic {message.Destination} ({failure.Message}). {advice}", failure);
        }
    }

    private static string? AdviceOn(ErrorCode error, TransportMessage message) => error switch
    {
        ErrorCode.MsgSizeTooLarge or ErrorCode.RecordListTooLarge =>
            $"Its body has {message.Body.Length} bytes. Send a reference to the data instead, or raise the topic's max.message.bytes. "
            + "The producer's message.max.bytes is a limit too.",
        ErrorCode.TopicAuthorizationFailed => "Let this service write to the topic.",
        ErrorCode.InvalidRecord or ErrorCode.InvalidTimestamp or ErrorCode.PolicyViolation =>
            "Check the topic's settings. A compacted one takes only events with an OrderKey.",
        _ => null,
    };

    /// <summary>
    /// Kafka refuses a whole batch for its size, and the client does not split it. So those of such a batch go again, one at a
    /// time.
    /// </summary>
    private async Task TryAsync(Sending sending, CancellationToken token)
    {
        try
        {
            await sending.TryAsync(token).ConfigureAwait(false);
        }
        catch (KafkaException failure) when (failure.Error.IsTooLarge())
        {
            await _alone.WaitAsync(token).ConfigureAwait(false);
            try
            {
                await TryAloneAsync(sending, token).ConfigureAwait(false);
            }
            finally
            {
                _alone.Release();
            }
        }
    }

    private static async Task TryAloneAsync(Sending sending, CancellationToken token)
    {
        for (var tries = 1; ; tries++)
        {
            try
            {
                await sending.TryAsync(token).ConfigureAwait(false);
                return;
            }
            catch (KafkaException failure) when (failure.Error.IsTooLarge() && tries < TriesAlone)
            {
                // A new message may have joined its batch.
            }
        }
    }

    private TopicPartition TargetOf(TransportMessage message) =>
        new(message.Destination, message.Key is "" && cluster.Settings.SpreadsEmptyKeys ? 0 : Partition.Any);
}
