using System.Diagnostics;

namespace Phased;

/// <summary>Reads one consumer, until the stop or the first fault.</summary>
internal sealed class ConsumerReader(Connection connection, ConsumerInfo consumer, Subscriber subscriber, BrokerLink link)
{
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(2);

    private readonly Unsettled _unsettled = new(connection.Client);

    /// <param name="lost">Says that the connection is lost or the consumer is gone, so that nothing more can be acknowledged.</param>
    public async Task RunAsync(CancellationToken lost)
    {
        using var closed = CancellationTokenSource.CreateLinkedTokenSource(lost);
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(closed.Token, link.Stopping);
        await subscriber.Handler.WhenOpenAsync().WaitAsync(abandon.Token).ConfigureAwait(false);
        var puller = await Puller.OpenAsync(connection, consumer, abandon.Token).ConfigureAwait(false);
        await using var _ = puller.ConfigureAwait(false);

        var line = new MessageLine(subscriber, _unsettled);
        var keeping = _unsettled.KeepAsync(consumer.Config.AckWait, closed.Token);
        var work = new[] { PullAsync(puller, line, abandon.Token), line.RunAsync(abandon.Token, closed.Token) };
        var firstToEnd = await Task.WhenAny([.. work, keeping, line.Failed]).ConfigureAwait(false);
        if (link.Stopping.IsCancellationRequested)
        {
            using var patience = CancellationTokenSource.CreateLinkedTokenSource(lost, link.Aborted);
            await Task.WhenAll(work).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await line.UntilFinishedAsync(patience.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await closed.CancelAsync().ConfigureAwait(false);
        await Task.WhenAll([.. work, keeping]).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await GiveBackAsync(puller, lost).ConfigureAwait(false);
        await firstToEnd.ConfigureAwait(false);
    }

    private async Task PullAsync(Puller puller, MessageLine line, CancellationToken token)
    {
        foreach (var leftover in await new Leftovers(connection, consumer, puller, _unsettled).GatherAsync(token).ConfigureAwait(false))
        {
            await line.AddAsync(leftover, token).ConfigureAwait(false);
        }

        while (true)
        {
            var room = Math.Min(await line.WaitForRoomAsync(token).ConfigureAwait(false), puller.LargestBatch);
            await foreach (var delivery in puller.PullAsync(room, token).ConfigureAwait(false))
            {
                if (_unsettled.TryAdd(delivery))
                {
                    await line.AddAsync(delivery, token).ConfigureAwait(false);
                }
            }
        }
    }

    private async Task GiveBackAsync(Puller puller, CancellationToken lost)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(lost);
        patience.CancelAfter(LongestClose);
        try
        {
            patience.Token.ThrowIfCancellationRequested();
            (await puller.DrainAsync(patience.Token).ConfigureAwait(false)).ForEach(late => _unsettled.TryAdd(late));
            await _unsettled.GiveBackAsync(patience.Token).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            // The server takes them back by itself, after its AckWait.
            Trace.TraceInformation("Messages of {0} were not given back to NATS: {1}", consumer.StreamName, exception.Message);
        }
    }
}
