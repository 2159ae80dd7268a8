using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>One channel, from when it is opened until it is lost or given up.</summary>
internal sealed class OpenChannel
{
    private readonly TaskCompletionSource<Exception> _lost = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public OpenChannel(IConnection connection, IChannel channel)
    {
        Connection = connection;
        Channel = channel;
        channel.ChannelShutdownAsync += (_, reason) =>
        {
            Drop(new OperationInterruptedException(reason));
            return Task.CompletedTask;
        };
    }

    public IConnection Connection { get; }

    public IChannel Channel { get; }

    public bool FollowsOutage { get; init; }

    public long OpenedAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>Finishes, with the cause, when the channel can no longer be used.</summary>
    public Task<Exception> Lost => _lost.Task;

    /// <summary>Has this channel closed, and another opened.</summary>
    public void Drop(Exception cause) => _lost.TrySetResult(cause);
}
