using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>One channel, from when it is opened until it is lost or given up.</summary>
internal sealed class OpenChannel : IAsyncDisposable
{
    private readonly TaskCompletionSource<Exception> _lost = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly IConnection? _own;

    /// <param name="connection">Where it is open.</param>
    /// <param name="channel">The channel.</param>
    /// <param name="own">The connection again, if it is to be closed with the channel.</param>
    public OpenChannel(IConnection connection, IChannel channel, IConnection? own)
    {
        (Connection, Channel, _own) = (connection, channel, own);
        channel.ChannelShutdownAsync += (_, reason) =>
        {
            Drop(new OperationInterruptedException(reason));
            return Task.CompletedTask;
        };
    }

    public IConnection Connection { get; }

    public IChannel Channel { get; }

    /// <summary>Finishes, with the cause, when the channel can no longer be used.</summary>
    public Task<Exception> Lost => _lost.Task;

    /// <summary>Has this channel closed, and another opened.</summary>
    public void Drop(Exception cause) => _lost.TrySetResult(cause);

    public async ValueTask DisposeAsync()
    {
        await Connections.CloseAsync(Channel).ConfigureAwait(false);
        await Connections.CloseAsync(_own).ConfigureAwait(false);
    }
}
