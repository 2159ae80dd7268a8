namespace Phased;

/// <summary>Reads one queue, through every loss of the connection. It declares it at once, and waits for the application's start.</summary>
internal sealed class QueueReader(
    ServiceQueue queue, int prefetch, Receiver receiver, Task applicationStarted, Connections connections, Topology topology, RabbitMqLog log)
    : ReconnectingChannel($"reading {queue.Name}", channelOptions: null, connections, log)
{
    /// <summary>A private queue expires if it has no consumer and is not declared again.</summary>
    private static readonly TimeSpan DeclareEvery = TimeSpan.FromSeconds(10);

    private readonly TaskCompletionSource _declared = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Finishes when the queue has first been declared.</summary>
    public Task Declared => _declared.Task;

    protected override async Task UseAsync(OpenChannel open)
    {
        await DeclareUntilStartedAsync(open).ConfigureAwait(false);
        if (!Stopping.IsCancellationRequested)
        {
            await new Consumer(open, queue.Name, prefetch, receiver).RunAsync(OnReady, Stopping, Aborted).ConfigureAwait(false);
        }

        if (queue.IsPrivate)
        {
            await open.Channel.QueueDeleteAsync(queue.Name, ifUnused: false, ifEmpty: false).ConfigureAwait(false);
        }
    }

    private async Task DeclareUntilStartedAsync(OpenChannel open)
    {
        var startedOrLost = (Task)Task.WhenAny(applicationStarted, open.Lost);
        do
        {
            await topology.DeclareAsync(open.Channel, queue, Stopping).ConfigureAwait(false);
            _declared.TrySetResult();
            await startedOrLost.WaitAsync(DeclareEvery, Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        while (!startedOrLost.IsCompleted && !Stopping.IsCancellationRequested);

        if (open.Lost.IsCompleted)
        {
            throw await open.Lost.ConfigureAwait(false);
        }
    }
}
