namespace Phased;

/// <summary>Reads one queue, through every loss of the connection.</summary>
internal sealed class QueueReader(Transport transport, ServiceQueue queue) : Link(transport, $"reading {queue.Name}", channelOptions: null)
{
    private readonly Receiver _receiver = new(transport, queue);

    protected override async Task UseAsync(Session session)
    {
        await Transport.Topology.DeclareAsync(session.Channel, queue, Stopping).ConfigureAwait(false);
        var prefetch = Math.Min(ushort.MaxValue, Transport.Options.Prefetch + queue.Subscriptions.Sum(subscription => subscription.Options.Concurrency));
        await new Consumption(session, queue.Name, prefetch, _receiver).RunAsync(OnReady, Stopping, Aborted).ConfigureAwait(false);
        if (queue.IsPrivate)
        {
            await session.Channel.QueueDeleteAsync(queue.Name, ifUnused: false, ifEmpty: false).ConfigureAwait(false);
        }
    }
}
