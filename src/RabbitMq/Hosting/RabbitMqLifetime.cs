using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>
/// Connects when the host starts, receives once the application has started, and stops receiving when the host stops.
/// Publishing goes on until the bus has drained.
/// </summary>
internal sealed class RabbitMqLifetime(Sender sender, QueueReaders readers, IServiceProvider root)
    : IHostedLifecycleService, IAsyncDisposable, IDisposable
{
    private static readonly TimeSpan LongestStart = TimeSpan.FromSeconds(10);

    private readonly ApplicationStart _start = new(root);
    private readonly TaskCompletionSource _started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly SharedStop _stop = new();
    private QueueReader[] _readers = [];

    public Task StartingAsync(CancellationToken cancellationToken)
    {
        _start.NoteHostIsStarting();
        return Task.CompletedTask;
    }

    /// <summary>Waits for one try, so that the queues exist once the host has started, and a broker that is down holds nothing up.</summary>
    public async Task StartAsync(CancellationToken cancellationToken)
    {
        _readers = [.. readers.Create(_started.Task)];
        var firstTries = Task.WhenAll(_readers.Select(reader => Task.WhenAny(reader.Start(), reader.Declared)).Append(sender.Start()));
        await firstTries.WaitAsync(LongestStart, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (_readers.Length > 0)
        {
            _ = _start.ExplainIfSlowAsync("Messages from RabbitMQ", cancellationToken);
        }

        _start.WhenStarted(BeginReceiving);
    }

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) =>
        _stop.RunAsync(deadline => Task.WhenAll(_readers.Select(reader => reader.StopAsync(deadline))), cancellationToken);

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public ValueTask DisposeAsync() => new(Task.WhenAll(_readers.Select(reader => reader.DisposeAsync().AsTask())));

    public void Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();

    /// <summary>Blocks for the round trips that attach the consumers, so that a host that has started is receiving.</summary>
    private void BeginReceiving()
    {
        _started.TrySetResult();
        Task.WaitAll([.. _readers.Where(reader => reader.Declared.IsCompleted).Select(reader => reader.Start())], LongestStart);
    }
}
