using System.Runtime.CompilerServices;
using System.Text;

namespace Phased;

/// <summary>
/// Asks a consumer for messages, one request at a time. All answers come to one subscription, so none is lost between two requests.
/// The client's own fetch drops what arrives late, which would let later messages overtake it.
/// </summary>
internal sealed class Puller(Connection connection, ConsumerInfo consumer, INatsSub<byte[]> inbox) : IAsyncDisposable
{
    // The server cuts off a client that has 64 MB on their way to it.
    private const int MostBytes = 48 << 20;
    private const int MostMessages = 256;
    private const int Expired = 408;

    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(10);

    // The request of a reader that has died must be over before its messages are due again. See DrainAsync.
    private readonly TimeSpan _wait = consumer.Config.AckWait / 2 < LongestWait ? consumer.Config.AckWait / 2 : LongestWait;
    private readonly string _subject = $"{connection.JetStream.Opts.Prefix}.CONSUMER.MSG.NEXT.{consumer.StreamName}.{consumer.Name}";

    /// <summary>How many messages one request may ask for, if each is as large as the server allows.</summary>
    public int LargestBatch { get; } = Math.Clamp(MostBytes / Math.Max(connection.MaxPayload, 1), 1, MostMessages);

    public static async Task<Puller> OpenAsync(Connection connection, ConsumerInfo consumer, CancellationToken token)
    {
        // The token is not passed on, since it would end the subscription before it is drained.
        token.ThrowIfCancellationRequested();
        var options = new NatsSubOpts { ChannelOpts = new() { Capacity = 2 * MostMessages } };

        // The client sorts what comes to its own inboxes by subject, and a delivery has the subject that it was published to.
        var subject = $"{connection.Client.Opts.InboxPrefix}.{Guid.NewGuid():N}";
        var inbox = await connection.Client
            .SubscribeCoreAsync(subject, null, NatsRawSerializer<byte[]>.Default, options, CancellationToken.None)
            .ConfigureAwait(false);
        return new(connection, consumer, inbox);
    }

    /// <summary>Gives messages as they come, until it has had that many or the time is over.</summary>
    public async IAsyncEnumerable<Delivery> PullAsync(int most, [EnumeratorCancellation] CancellationToken token)
    {
        var request = Encoding.ASCII.GetBytes($$"""{"batch":{{most}},"expires":{{_wait.Ticks * TimeSpan.NanosecondsPerTick}}}""");
        await connection.Client
            .PublishAsync(
                _subject, request, replyTo: inbox.Subject, serializer: NatsRawSerializer<byte[]>.Default, cancellationToken: token)
            .ConfigureAwait(false);
        for (var left = most; left > 0; left--)
        {
            var answer = await ReadAsync(token).ConfigureAwait(false);
            if (AsDelivery(answer) is { } delivery)
            {
                yield return delivery;
            }
            else if (answer.Headers?.Code == Expired)
            {
                yield break;
            }
            else
            {
                throw new IOException($"the server has ended a pull with '{answer.Headers?.Code} {answer.Headers?.MessageText}'");
            }
        }
    }

    /// <summary>Stops the deliveries, and returns those that were still on their way.</summary>
    public async Task<List<Delivery>> DrainAsync(CancellationToken token)
    {
        await inbox.DrainAsync(token).ConfigureAwait(false);

        // Version 2.9 spends a redelivery on a request that nobody listens to any more.
        // Being asked about the consumer makes it forget those.
        await connection.JetStream.GetConsumerAsync(consumer.StreamName, consumer.Name, token).ConfigureAwait(false);
        return await inbox.Msgs.ReadAllAsync(token).Select(AsDelivery).OfType<Delivery>().ToListAsync(token).ConfigureAwait(false);
    }

    public ValueTask DisposeAsync() => inbox.DisposeAsync();

    /// <summary>What has nowhere to be acknowledged is a status.</summary>
    private Delivery? AsDelivery(NatsMsg<byte[]> answer) =>
        answer.ReplyTo is not null && new NatsJSMsg<byte[]>(answer, connection.JetStream).Metadata is { } metadata
            ? new(answer, metadata)
            : null;

    private async ValueTask<NatsMsg<byte[]>> ReadAsync(CancellationToken token)
    {
        if (inbox.Msgs.TryRead(out var answer))
        {
            return answer;
        }

        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(token);
        timeout.CancelAfter(_wait + LongestSilence);
        try
        {
            return await inbox.Msgs.ReadAsync(timeout.Token).ConfigureAwait(false);
        }
        catch (OperationCanceledException) when (!token.IsCancellationRequested)
        {
            throw new NatsJSApiNoResponseException();
        }
    }
}
