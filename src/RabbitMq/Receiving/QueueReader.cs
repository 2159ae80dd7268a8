namespace Phased;

/// <summary>Reads one queue on one channel. It declares it at once, and takes messages when the handler is open.</summary>
internal sealed class QueueReader(Connections connections, Topology topology, DeadLetterQueue deadLetters)
{
    public async Task RunAsync(SubscriptionSet queue, IMessageHandler handler, BrokerLink link)
    {
        var open = await connections.OpenAsync(link.Purpose, Connections.InOrder, link.Stopping).ConfigureAwait(false);
        await using (open.ConfigureAwait(false))
        {
            using var keeper = new TopologyKeeper(link, () => DeclareAsync(open, queue, link.Stopping));
            await keeper.DeclareAsync().ConfigureAwait(false);
            link.OnDeclared();

            var consuming = ConsumeAsync(open, queue, handler, link);
            await keeper.KeepUntilAsync(consuming, open).ConfigureAwait(false);
            await consuming.ConfigureAwait(false);
            if (queue.IsPrivate)
            {
                await open.Channel.QueueDeleteAsync(queue.Name, ifUnused: false, ifEmpty: false).ConfigureAwait(false);
            }
        }
    }

    private async Task ConsumeAsync(OpenChannel open, SubscriptionSet queue, IMessageHandler handler, BrokerLink link)
    {
        Task openOrLost = Task.WhenAny(handler.WhenOpenAsync(), open.Lost);
        await openOrLost.WaitAsync(link.Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (open.Lost.IsCompleted)
        {
            throw await open.Lost.ConfigureAwait(false);
        }

        if (!link.Stopping.IsCancellationRequested)
        {
            await new Consumer(open, queue, handler, deadLetters).RunAsync(link).ConfigureAwait(false);
        }
    }

    /// <summary>It uses spare channels, so that it never waits behind the consumer's commands, or closes its channel.</summary>
    private async Task<List<MessageRefusedException>> DeclareAsync(OpenChannel open, SubscriptionSet queue, CancellationToken token)
    {
        async Task<bool> DeclareQueuesAsync(RabbitMQ.Client.IChannel channel)
        {
            await topology.DeclareQueuesAsync(channel, queue, token).ConfigureAwait(false);
            return true;
        }

        Task Bind(IGrouping<string, MessageRoute> exchange) => Topology.BindAsync(open.Connection, queue.Name, exchange, token);
        await Connections.OnSpareChannelAsync(open.Connection, channelOptions: null, DeclareQueuesAsync, token).ConfigureAwait(false);
        return await Topology.ForEachExchangeAsync(queue.Routes, Bind).ConfigureAwait(false);
    }
}
