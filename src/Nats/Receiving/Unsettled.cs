using System.Collections.Concurrent;

namespace Phased;

/// <summary>The deliveries that this instance owes the server an answer for.</summary>
internal sealed class Unsettled(INatsConnection client)
{
    private static readonly byte[] Done = [.. "+ACK"u8];
    private static readonly byte[] InProgress = [.. "+WPI"u8];
    private static readonly byte[] GivenBack = [.. "-NAK"u8];

    private readonly ConcurrentDictionary<ulong, Delivery> _bySequence = new();

    /// <summary>
    /// Returns false for a message that is held already, as when the process has stood still for longer than the server waits.
    /// </summary>
    public bool TryAdd(Delivery delivery)
    {
        var held = _bySequence.GetOrAdd(delivery.Sequence, delivery);
        return held.StoredAt == delivery.StoredAt
            ? held == delivery
            : throw new IOException("the stream has been deleted and created again");
    }

    public async ValueTask AcknowledgeAsync(Delivery delivery, CancellationToken token)
    {
        await SendAsync(delivery, Done, token).ConfigureAwait(false);
        _bySequence.TryRemove(delivery.Sequence, out _);
    }

    /// <summary>Returns when the server has had every answer so far.</summary>
    public async Task FlushAsync(CancellationToken token) => await client.PingAsync(token).ConfigureAwait(false);

    /// <summary>Keeps the server from delivering them again, for as long as they are held.</summary>
    public async Task KeepAsync(TimeSpan ackWait, CancellationToken token)
    {
        using var timer = new PeriodicTimer(ackWait / 4);
        while (await timer.WaitForNextTickAsync(token).ConfigureAwait(false))
        {
            await SendForAllAsync(InProgress, token).ConfigureAwait(false);
        }
    }

    /// <summary>The server delivers them next, in this order.</summary>
    public async Task GiveBackAsync(CancellationToken token)
    {
        await SendForAllAsync(GivenBack, token).ConfigureAwait(false);
        await FlushAsync(token).ConfigureAwait(false);
    }

    private async Task SendForAllAsync(byte[] answer, CancellationToken token)
    {
        foreach (var delivery in _bySequence.Values.OrderBy(delivery => delivery.Sequence))
        {
            await SendAsync(delivery, answer, token).ConfigureAwait(false);
        }
    }

    private ValueTask SendAsync(Delivery delivery, byte[] answer, CancellationToken token) =>
        client.PublishAsync(delivery.ReplyTo, answer, serializer: NatsRawSerializer<byte[]>.Default, cancellationToken: token);
}
