using RabbitMQ.Client;

namespace Phased;

/// <summary>A message that the broker has delivered and that is not yet acknowledged.</summary>
internal sealed class Incoming(
    ulong tag, string routingKey, bool redelivered, IReadOnlyBasicProperties properties, byte[] body, Action onWaiting)
{
    private volatile bool _isBehindKey;
    private volatile bool _hasFailed;

    public ulong Tag => tag;

    public string RoutingKey => routingKey;

    public IReadOnlyBasicProperties Properties => properties;

    public byte[] Body => body;

    /// <summary>How many consumers held it before and went away without settling it.</summary>
    /// <remarks>On a first delivery the header is not the broker's: it came with a message that was moved here from another queue.</remarks>
    public long LostDeliveries { get; } =
        redelivered && properties.Headers?.TryGetValue("x-delivery-count", out var value) == true && value is long count ? count : 0;

    /// <summary>Whether it is on its way through retries.</summary>
    public bool HasFailed => _hasFailed;

    /// <summary>Whether it keeps its place in the prefetch for some time without being worked on.</summary>
    public bool IsWaiting => _hasFailed || _isBehindKey;

    public void NoteFailure()
    {
        _hasFailed = true;
        onWaiting();
    }

    public async Task WaitBehindAsync(Task earlier)
    {
        _isBehindKey = true;
        onWaiting();
        await earlier.ConfigureAwait(false);
        _isBehindKey = false;
    }
}
