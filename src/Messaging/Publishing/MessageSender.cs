namespace Phased.Messaging;

/// <summary>Hands messages to a transport. It outlasts an outage, and throws only what is wrong with the message.</summary>
internal sealed class MessageSender(IMessageTransport transport, MessagingLog log)
{
    public BrokerLink Link { get; } = new("publishing", transport.KeepSendingAsync, log);

    /// <summary>Returns true when the broker has stored the message, and false if it has no subscriber to keep it for.</summary>
    /// <param name="message">The message.</param>
    /// <param name="stopRetrying">Ends the wait for a broker that is down, but not for a confirm that is on its way.</param>
    /// <param name="token">Ends any wait.</param>
    public async ValueTask<bool> SendAsync(TransportMessage message, CancellationToken stopRetrying, CancellationToken token)
    {
        using var giveUp = CancellationTokenSource.CreateLinkedTokenSource(stopRetrying, token, Link.Stopping);
        async ValueTask<bool> TryAsync()
        {
            if (Link.Ready is { IsCompleted: false } ready)
            {
                // Without a host, the first message is what connects.
                Link.Start();
                await ready.WaitAsync(giveUp.Token).ConfigureAwait(false);
            }

            return await transport.SendAsync(message, token).ConfigureAwait(false);
        }

        try
        {
            return await Link.InsistAsync(message.Type!, TryAsync, giveUp.Token).ConfigureAwait(false);
        }
        catch (Exception outage) when (outage is not (MessageRefusedException or OperationCanceledException))
        {
            // An outage at the stop is no fault of the event.
            throw new OperationCanceledException($"{message.Type} was not sent before the stop: {outage.Message}", outage, giveUp.Token);
        }
    }
}
