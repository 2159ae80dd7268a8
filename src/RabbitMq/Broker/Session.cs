using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>One channel, from when it is opened until it is lost or given up.</summary>
internal sealed class Session
{
    private readonly TaskCompletionSource<Exception> _lost = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Session(IConnection connection, IChannel channel, bool followsOutage)
    {
        Connection = connection;
        Channel = channel;
        FollowsOutage = followsOutage;
        channel.ChannelShutdownAsync += (_, reason) =>
        {
            Drop(new OperationInterruptedException(reason));
            return Task.CompletedTask;
        };
    }

    public IConnection Connection { get; }

    public IChannel Channel { get; }

    public bool FollowsOutage { get; }

    public long OpenedAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>Finishes, with the cause, when the channel can no longer be used.</summary>
    public Task<Exception> Lost => _lost.Task;

    /// <summary>Has the link close this channel and open another.</summary>
    public void Drop(Exception cause) => _lost.TrySetResult(cause);
}
