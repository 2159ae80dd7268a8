using System.Threading.Channels;
using RabbitMQ.Client;

namespace Phased;

/// <summary>
/// Takes the oldest messages of a quorum queue, unacknowledged. Fetched one by one, each would count as a consumer of its own: the broker
/// then holds most of their acknowledgements back for a moment, and loses those when the channel closes.
/// </summary>
internal sealed class QueueHead(IChannel channel, string queue) : DeliveryConsumer(channel)
{
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(2);

    private readonly Channel<AmqpDelivery> _arrived = System.Threading.Channels.Channel.CreateUnbounded<AmqpDelivery>();

    public async Task<List<AmqpDelivery>> TakeAsync(int most, CancellationToken token)
    {
        var taken = new List<AmqpDelivery>();
        var wanted = ushort.CreateSaturating(Math.Min(most, await Channel.MessageCountAsync(queue, token).ConfigureAwait(false)));
        if (wanted == 0)
        {
            return taken;
        }

        await Channel.BasicQosAsync(prefetchSize: 0, wanted, global: false, token).ConfigureAwait(false);
        var tag = await Channel.BasicConsumeAsync(queue, autoAck: false, this, token).ConfigureAwait(false);
        while (taken.Count < wanted && await NextAsync(token).ConfigureAwait(false) is { } delivery)
        {
            taken.Add(delivery);
        }

        await Channel.BasicCancelAsync(tag, noWait: false, token).ConfigureAwait(false);
        return taken;
    }

    protected override void OnDelivery(AmqpDelivery delivery) => _arrived.Writer.TryWrite(delivery);

    /// <summary>Returns null if someone else has taken the rest. The broker's answer follows any message that was on its way.</summary>
    private async Task<AmqpDelivery?> NextAsync(CancellationToken token)
    {
        var next = _arrived.Reader.ReadAsync(token).AsTask();
        async Task<bool> ArrivesAsync()
        {
            await ((Task)next).WaitAsync(LongestSilence, token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            token.ThrowIfCancellationRequested();
            return next.IsCompleted;
        }

        if (!await ArrivesAsync().ConfigureAwait(false))
        {
            await Channel.MessageCountAsync(queue, token).ConfigureAwait(false);
        }

        return await ArrivesAsync().ConfigureAwait(false) ? await next.ConfigureAwait(false) : null;
    }
}
