namespace Phased.Messaging;

/// <summary>
/// Moves messages to and from one broker. Phased does the rest: formats, retries, order, duplicates, and trying again when one of the
/// two long-running methods throws.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IMessageTransport
{
    /// <summary>
    /// Connects for sending, declares what that needs, and calls <see cref="BrokerLink.OnReady"/>. Then it lasts until
    /// <see cref="BrokerLink.Stopping"/>, or throws when the connection is lost.
    /// </summary>
    Task KeepSendingAsync(BrokerLink link);

    /// <summary>Returns true once the broker has stored a message, and false if it has no subscriber to keep it for.</summary>
    /// <exception cref="MessageRefusedException">The fault is the message's. After any other exception it is sent again.</exception>
    ValueTask<bool> SendAsync(TransportMessage message, CancellationToken cancellationToken);

    /// <summary>
    /// Connects, declares what the subscriptions need, and calls <see cref="BrokerLink.OnDeclared"/>. When the handler is open, it
    /// calls <see cref="BrokerLink.OnReady"/> and hands it messages. At <see cref="BrokerLink.Stopping"/> it acknowledges those that
    /// still finish, and returns. It throws when the connection is lost.
    /// </summary>
    Task ReceiveAsync(SubscriptionSet subscriptions, IMessageHandler handler, BrokerLink link);

    /// <summary>How many dead letters the service has.</summary>
    Task<long> CountDeadLettersAsync(CancellationToken cancellationToken);

    /// <summary>Takes the oldest dead letters, each with the destination, type and id that it first came with.</summary>
    Task<IDeadLetterBatch> TakeDeadLettersAsync(int most, CancellationToken cancellationToken);
}

/// <summary>Takes the messages of a <see cref="SubscriptionSet"/>.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IMessageHandler
{
    /// <summary>
    /// Finishes once the application has started, and while its database can be used. Wait for it before each connection takes its
    /// first message, so that an outage costs a message at most one delivery.
    /// </summary>
    Task WhenOpenAsync();

    /// <summary>
    /// Returns when a message may be acknowledged. Call it in the broker's order, without waiting for earlier calls: a message takes
    /// its place in line before the first await. If it throws, leave the message to be delivered again.
    /// </summary>
    /// <param name="message">The message.</param>
    /// <param name="abandon">
    /// Gives the message up unless it is being observed. Cancel it at the stop, and when it cannot be acknowledged.
    /// </param>
    Task HandleAsync(ReceivedMessage message, CancellationToken abandon);
}

/// <summary>Dead letters that have been taken. Disposing it puts them back, unless they were removed.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IDeadLetterBatch : IAsyncDisposable
{
    /// <summary>Oldest first. It is empty only if there are none.</summary>
    IReadOnlyList<ReceivedMessage> Messages { get; }

    /// <summary>Removes them all for good.</summary>
    Task RemoveAsync(CancellationToken cancellationToken);
}
