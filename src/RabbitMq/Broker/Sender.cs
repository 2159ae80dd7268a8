using System.Diagnostics;
using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>Hands messages to the broker and waits for its confirms. It outlasts an outage, and throws only what is wrong with the message.</summary>
internal sealed class Sender(Connections connections, Topology topology, RabbitMqLog log)
    : ReconnectingChannel("publishing", Confirming, connections, log), IDisposable
{
    private static readonly TimeSpan LongestConfirm = TimeSpan.FromMinutes(1);

    // A broker that comes back empty has no queues until the subscribers have reconnected too.
    private static readonly TimeSpan TimeToResubscribe = TimeSpan.FromSeconds(10);

    private volatile TaskCompletionSource<OpenChannel> _open = new(TaskCreationOptions.RunContinuationsAsynchronously);

    private static CreateChannelOptions Confirming => new(publisherConfirmationsEnabled: true, publisherConfirmationTrackingEnabled: true);

    /// <summary>Returns true when the broker has stored the message, and false if no queue takes it.</summary>
    /// <param name="message">The message.</param>
    /// <param name="stopRetrying">Ends the wait for a broker that is down, but not for a confirm that is on its way.</param>
    /// <param name="token">Ends any wait.</param>
    public async Task<bool> SendAsync(Outgoing message, CancellationToken stopRetrying, CancellationToken token)
    {
        var isSuspect = false;
        var wasNacked = false;
        for (var failures = 0; ; failures++)
        {
            var open = failures == 0 && _open.Task is { IsCompleted: true } ready
                ? ready.Result
                : await WaitForChannelAsync(failures, stopRetrying, token).ConfigureAwait(false);
            try
            {
                var sending = isSuspect ? SendAloneAsync(open.Connection, message, token) : PublishAsync(open.Channel, message, token);
                await sending.ConfigureAwait(false);
                return true;
            }
            catch (PublishException returned) when (returned.IsReturn)
            {
                if (!open.FollowsOutage || Stopwatch.GetElapsedTime(open.OpenedAt) > TimeToResubscribe)
                {
                    return false;
                }
            }
            catch (PublishException)
            {
                if (!wasNacked)
                {
                    wasNacked = true;
                    Log.NotAccepted(message.RoutingKey);
                }
            }
            catch (OperationInterruptedException closed)
                when (closed.ShutdownReason is { ReplyCode: Constants.PreconditionFailed or Constants.AccessRefused } reason)
            {
                if (isSuspect)
                {
                    throw new InvalidOperationException($"RabbitMQ refuses the message of {message.RoutingKey}: {reason.ReplyText}", closed);
                }

                // One message closes the channel for all that are in flight. Each tries again by itself, to find out whose fault it was.
                isSuspect = true;
            }
            catch (Exception exception) when (!token.IsCancellationRequested && exception is not (ArgumentException or WireFormattingException))
            {
                open.Drop(exception);
            }
        }
    }

    public void Dispose() => DisposeAsync().Finish();

    protected override async Task UseAsync(OpenChannel open)
    {
        await topology.DeclareExchangeAsync(open.Channel, Stopping).ConfigureAwait(false);
        _open.SetResult(open);
        try
        {
            OnReady();
            throw await open.Lost.WaitAsync(Stopping).ConfigureAwait(false);
        }
        finally
        {
            _open = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }

    // The client is given no token: cancelled halfway, it can lose count of the confirms of the other messages on the channel.
    private static Task PublishAsync(IChannel channel, Outgoing message, CancellationToken token) =>
        channel.BasicPublishAsync(
            message.Exchange, message.RoutingKey, mandatory: true, message.Properties(), message.Body, CancellationToken.None)
            .AsTask().WaitAsync(LongestConfirm, token);

    private async Task SendAloneAsync(IConnection connection, Outgoing message, CancellationToken token)
    {
        var channel = await connection.CreateChannelAsync(Confirming, token).ConfigureAwait(false);
        try
        {
            await PublishAsync(channel, message, token).ConfigureAwait(false);
        }
        finally
        {
            await CloseAsync(channel).ConfigureAwait(false);
        }
    }

    private async Task<OpenChannel> WaitForChannelAsync(int failures, CancellationToken stopRetrying, CancellationToken token)
    {
        // Without a host, the first message is what connects.
        _ = Start();
        using var any = CancellationTokenSource.CreateLinkedTokenSource(stopRetrying, token, Stopping);
        if (failures > 0)
        {
            await PauseAsync(failures, any.Token).ConfigureAwait(false);
        }

        return await _open.Task.WaitAsync(any.Token).ConfigureAwait(false);
    }
}

/// <summary>A message to send.</summary>
/// <param name="Exchange">Where to.</param>
/// <param name="RoutingKey">The event's name, or a queue's.</param>
/// <param name="Properties">Makes them anew for each try, because the client writes into them.</param>
/// <param name="Body">The content.</param>
internal sealed record Outgoing(string Exchange, string RoutingKey, Func<BasicProperties> Properties, ReadOnlyMemory<byte> Body);
