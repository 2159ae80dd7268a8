namespace Phased;

/// <summary>Reads one queue, through every loss of the connection.</summary>
/// <param name="transport">The transport.</param>
/// <param name="queue">The queue, which is declared at once.</param>
/// <param name="applicationStarted">Finishes when messages may be taken.</param>
internal sealed class QueueReader(Transport transport, ServiceQueue queue, Task applicationStarted)
    : Link(transport, $"reading {queue.Name}", channelOptions: null)
{
    /// <summary>A private queue expires if it has no consumer and is not declared again.</summary>
    private static readonly TimeSpan DeclareEvery = TimeSpan.FromSeconds(10);

    private readonly Receiver _receiver = new(transport, queue);
    private readonly TaskCompletionSource _declared = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Finishes when the queue has first been declared.</summary>
    public Task Declared => _declared.Task;

    protected override async Task UseAsync(Session session)
    {
        await DeclareUntilStartedAsync(session).ConfigureAwait(false);
        if (!Stopping.IsCancellationRequested)
        {
            var prefetch = Math.Min(ushort.MaxValue, Transport.Options.Prefetch + queue.Subscriptions.Sum(subscription => subscription.Options.Concurrency));
            await new Consumption(session, queue.Name, prefetch, _receiver).RunAsync(OnReady, Stopping, Aborted).ConfigureAwait(false);
        }

        if (queue.IsPrivate)
        {
            await session.Channel.QueueDeleteAsync(queue.Name, ifUnused: false, ifEmpty: false).ConfigureAwait(false);
        }
    }

    private async Task DeclareUntilStartedAsync(Session session)
    {
        var startedOrLost = (Task)Task.WhenAny(applicationStarted, session.Lost);
        do
        {
            await Transport.Topology.DeclareAsync(session.Channel, queue, Stopping).ConfigureAwait(false);
            _declared.TrySetResult();
            await startedOrLost.WaitAsync(DeclareEvery, Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        while (!startedOrLost.IsCompleted && !Stopping.IsCancellationRequested);

        if (session.Lost.IsCompleted)
        {
            throw await session.Lost.ConfigureAwait(false);
        }
    }
}
