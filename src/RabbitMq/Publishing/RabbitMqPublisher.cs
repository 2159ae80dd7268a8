using System.Collections.Concurrent;
using System.Diagnostics;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;
using RabbitMQ.Client.Exceptions;

namespace Phased;

/// <summary>A message to send.</summary>
/// <param name="Exchange">Where to.</param>
/// <param name="RoutingKey">The event's name, or a queue's.</param>
/// <param name="Properties">Makes them anew for each try, because the client writes into them.</param>
/// <param name="Body">The content.</param>
internal sealed record Outgoing(string Exchange, string RoutingKey, Func<BasicProperties> Properties, ReadOnlyMemory<byte> Body);

/// <summary>Hands messages to the broker and waits for its confirms. Logs and metrics know the publishing observer by this name.</summary>
internal sealed class RabbitMqPublisher(Connections connections, IReadOnlyList<MessageRoute> routes)
{
    // One that the broker finds too large would close the channel for all that are in flight.
    private const int LargestOnSharedChannel = 1 << 20;

    // The client adds headers for its confirms and its traces.
    private const int HeaderReserve = 1_000;

    private static readonly TimeSpan LongestConfirm = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan LongestReconnect = TimeSpan.FromSeconds(2);

    // A broker that comes back empty has no bindings until the subscribers have connected too.
    private static readonly TimeSpan TimeToResubscribe = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan ResubscribePause = TimeSpan.FromMilliseconds(250);

    private readonly Rebinding _rebinding = new();
    private readonly ConcurrentDictionary<string, bool> _refusingExchanges = new();
    private volatile TaskCompletionSource<OpenChannel> _open = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long _recoveredAt;
    private bool _hasConnected;

    private static CreateChannelOptions Confirming => new(publisherConfirmationsEnabled: true, publisherConfirmationTrackingEnabled: true);

    private bool AwaitsSubscribers =>
        Volatile.Read(ref _recoveredAt) is not 0 and var time && Stopwatch.GetElapsedTime(time) < TimeToResubscribe;

    public async Task RunAsync(BrokerLink link)
    {
        var open = await connections.OpenAsync(link.Purpose, Confirming, link.Stopping).ConfigureAwait(false);
        await using (open.ConfigureAwait(false))
        {
            using var alarm = new ResourceAlarm(open.Connection, link);
            using var topology = new TopologyKeeper(
                link, () => Topology.ForEachExchangeAsync(routes, exchange => EnsureAsync(open, exchange, link)));
            await topology.DeclareAsync().ConfigureAwait(false);
            _hasConnected = true;
            Volatile.Write(ref _recoveredAt, link.FollowsOutage ? Stopwatch.GetTimestamp() : 0);
            _open.SetResult(open);
            try
            {
                link.OnReady();
                var lost = open.Lost.WaitAsync(link.Stopping);
                await topology.KeepWhileRefusedAsync(lost, open).ConfigureAwait(false);
                throw await lost.ConfigureAwait(false);
            }
            finally
            {
                _open = new(TaskCreationOptions.RunContinuationsAsynchronously);
            }
        }
    }

    /// <summary>Returns true when the broker has stored the message, and false if no queue takes it.</summary>
    public async Task<bool> SendAsync(Outgoing message, CancellationToken token)
    {
        while (!await SendOnceAsync(message, token).ConfigureAwait(false))
        {
            if (!_rebinding.NoteReturned(message) && !AwaitsSubscribers)
            {
                return false;
            }

            await Task.Delay(ResubscribePause, token).ConfigureAwait(false);
        }

        _rebinding.NoteTaken(message);
        return true;
    }

    /// <summary>Asks the broker something on the publishing connection, so that a frequent question opens no connection.</summary>
    public async Task<T> AskAsync<T>(Func<IChannel, Task<T>> ask, CancellationToken token)
    {
        var open = await CurrentAsync(token).ConfigureAwait(false);
        return await Connections.OnSpareChannelAsync(open.Connection, channelOptions: null, ask, token).ConfigureAwait(false);
    }

    /// <summary>The replies with which the broker closes a channel because of one message.</summary>
    private static ShutdownEventArgs? RefusalIn(Exception exception) =>
        exception is OperationInterruptedException
        {
            ShutdownReason: { ReplyCode: Constants.PreconditionFailed or Constants.AccessRefused or Constants.NotFound } reason,
        }
            ? reason
            : null;

    // The client is given no token: cancelled halfway, it can lose count of the confirms of the other messages on the channel.
    private static async Task<bool> PublishAsync(IChannel channel, Outgoing message, uint largestFrame, CancellationToken token)
    {
        try
        {
            var properties = message.Properties();
            if (largestFrame > 0 && ((IAmqpWriteable)properties).GetRequiredBufferSize() + HeaderReserve > largestFrame)
            {
                // The broker would close the whole connection.
                throw new MessageRefusedException(
                    $"The headers of {message.RoutingKey} do not fit into RabbitMQ's frame_max of {largestFrame} bytes. "
                    + "Carry less with the event.");
            }

            var confirm = channel.BasicPublishAsync(
                message.Exchange, message.RoutingKey, mandatory: true, properties, message.Body, CancellationToken.None);
            await confirm.AsTask().WaitAsync(LongestConfirm, token).ConfigureAwait(false);
            return true;
        }
        catch (PublishException returned) when (returned.IsReturn)
        {
            return false;
        }
        catch (PublishException)
        {
            throw new NackException();
        }
        catch (Exception invalid) when (invalid is ArgumentException or WireFormattingException)
        {
            throw new MessageRefusedException($"The message of {message.RoutingKey} cannot be put into AMQP: {invalid.Message}", invalid);
        }
    }

    private static Task<bool> PublishAloneAsync(OpenChannel open, Outgoing message, CancellationToken token) =>
        Connections.OnSpareChannelAsync(
            open.Connection, Confirming, channel => PublishAsync(channel, message, open.Connection.FrameMax, token), token);

    private static MessageRefusedException Explain(Outgoing message, ShutdownEventArgs reason, Exception closed)
    {
        var advice = reason.ReplyCode == Constants.PreconditionFailed && reason.ReplyText.Contains("size", StringComparison.Ordinal)
            ? "Send a reference to the data instead, or raise the broker's max_message_size."
            : $"Create exchange {message.Exchange}, or give this user the permission to write to it.";
        return new($"RabbitMQ refuses the message of {message.RoutingKey}: {reason.ReplyText}. {advice}", closed);
    }

    private async Task EnsureAsync(OpenChannel open, IGrouping<string, MessageRoute> exchange, BrokerLink link)
    {
        if (!await Topology.EnsureExchangeAsync(open.Connection, exchange, link.Stopping).ConfigureAwait(false) && _hasConnected)
        {
            _rebinding.NoteMissing(exchange.Key);
        }
    }

    /// <summary>
    /// One message closes the channel for all that are in flight. Each tries again by itself, to find out whose fault it was.
    /// </summary>
    private async Task<bool> SendAgainAloneAsync(OpenChannel lost, Outgoing message, CancellationToken token)
    {
        await _rebinding.WaitAsync(message, token).ConfigureAwait(false);
        return await SendAloneAsync(await NextAfterAsync(lost, token).ConfigureAwait(false), message, token).ConfigureAwait(false);
    }

    /// <summary>An exchange that is forbidden or cannot be declared is kept off the shared channel until it takes a message.</summary>
    private async Task<bool> SendAloneAsync(OpenChannel open, Outgoing message, CancellationToken token)
    {
        try
        {
            var isTaken = await PublishAloneAsync(open, message, token).ConfigureAwait(false);
            _refusingExchanges.TryRemove(message.Exchange, out _);
            return isTaken;
        }
        catch (Exception closed) when (RefusalIn(closed) is { } reason)
        {
            if (reason.ReplyCode != Constants.PreconditionFailed)
            {
                _refusingExchanges[message.Exchange] = true;
            }

            throw Explain(message, reason, closed);
        }
    }

    private async Task<bool> SendOnceAsync(Outgoing message, CancellationToken token)
    {
        await _rebinding.WaitAsync(message, token).ConfigureAwait(false);
        var open = await CurrentAsync(token).ConfigureAwait(false);
        if (_refusingExchanges.ContainsKey(message.Exchange))
        {
            return await SendAloneAsync(open, message, token).ConfigureAwait(false);
        }

        var goesAlone = message.Body.Length > LargestOnSharedChannel;
        try
        {
            var confirm = goesAlone
                ? PublishAloneAsync(open, message, token)
                : PublishAsync(open.Channel, message, open.Connection.FrameMax, token);
            return await confirm.ConfigureAwait(false);
        }
        catch (Exception closed) when (RefusalIn(closed) is { } reason)
        {
            if (reason.ReplyCode == Constants.NotFound)
            {
                // The reply names the exchange, which may be that of another message on the channel.
                if (reason.ReplyText.Contains($"'{message.Exchange}'", StringComparison.Ordinal))
                {
                    _rebinding.NoteMissing(message.Exchange);
                }

                open.Drop(closed);
            }
            else if (goesAlone)
            {
                throw Explain(message, reason, closed);
            }

            return await SendAgainAloneAsync(open, message, token).ConfigureAwait(false);
        }
        catch (Exception exception) when (!token.IsCancellationRequested && exception is not (NackException or MessageRefusedException))
        {
            open.Drop(exception);
            throw;
        }
    }

    /// <summary>The next connection has declared any exchange that was missing.</summary>
    private async Task<OpenChannel> NextAfterAsync(OpenChannel lost, CancellationToken token)
    {
        while (await CurrentAsync(token).ConfigureAwait(false) == lost)
        {
            await Task.Delay(ResubscribePause, token).ConfigureAwait(false);
        }

        return await CurrentAsync(token).ConfigureAwait(false);
    }

    private async Task<OpenChannel> CurrentAsync(CancellationToken token)
    {
        var open = _open.Task;
        await ((Task)open).WaitAsync(LongestReconnect, token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        token.ThrowIfCancellationRequested();
        return open.IsCompleted ? await open.ConfigureAwait(false) : throw new TimeoutException("There is no connection to the broker.");
    }

    [SuppressMessage("Design", "CA1064", Justification = "It is only logged.")]
    private sealed class NackException() : Exception("A queue is full or has no leader.");
}
