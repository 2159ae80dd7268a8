using System.Diagnostics;

namespace Phased;

/// <summary>
/// Gathers what an earlier reader has left unacknowledged, before anything newer is observed. The server does not notice that a
/// reader has died: it delivers newer messages at once, and the others after its AckWait, in any order.
/// </summary>
/// <remarks>
/// Only time tells a dead reader from another instance that is at work. So this waits until all that was pending is either here or
/// acknowledged, or until the server would surely have delivered it.
/// </remarks>
internal sealed class Leftovers(Connection connection, ConsumerInfo consumer, Puller puller, Unsettled unsettled)
{
    private static readonly TimeSpan Step = TimeSpan.FromMilliseconds(100);

    // The server looks for what is overdue on a timer, and later when it is busy.
    private static readonly TimeSpan Margin = TimeSpan.FromSeconds(3);

    private readonly List<Delivery> _gathered = [];

    /// <summary>Returns them in the order of the stream, with the few newer messages that came in their place.</summary>
    public async Task<IEnumerable<Delivery>> GatherAsync(CancellationToken token)
    {
        var state = await AskAsync(token).ConfigureAwait(false);
        var (lastOld, ackWait, clock) = (state.Delivered.StreamSeq, state.Config.AckWait, Stopwatch.StartNew());
        var isOverdue = false;
        while (!isOverdue && state.NumAckPending > _gathered.Count && state.AckFloor.StreamSeq < lastOld)
        {
            isOverdue = clock.Elapsed > ackWait + Margin;

            // Once a newer message has come, asking early would only bring more of those.
            if (clock.Elapsed > ackWait || _gathered.TrueForAll(delivery => delivery.Sequence <= lastOld))
            {
                await TakeOldOnesAsync(state.NumAckPending, lastOld, token).ConfigureAwait(false);
            }

            state = await AskAsync(token).ConfigureAwait(false);
            await Task.Delay(state.NumAckPending > _gathered.Count ? Step : TimeSpan.Zero, token).ConfigureAwait(false);
        }

        return _gathered.OrderBy(delivery => delivery.Sequence);
    }

    /// <summary>The server delivers old messages before new ones, so a new one means that no old one is due.</summary>
    private async Task TakeOldOnesAsync(int pending, ulong lastOld, CancellationToken token)
    {
        var wasOld = true;
        while (wasOld && _gathered.Count < Math.Min(pending, 2 * HeldMessages.Most))
        {
            var taken = await puller.PullAsync(most: 1, token).ToListAsync(token).ConfigureAwait(false);
            _gathered.AddRange(taken.Where(unsettled.TryAdd));
            wasOld = taken.Exists(delivery => delivery.Sequence <= lastOld);
        }
    }

    private async Task<ConsumerInfo> AskAsync(CancellationToken token) =>
        (await connection.JetStream.GetConsumerAsync(consumer.StreamName, consumer.Name, token).ConfigureAwait(false)).Info;
}
