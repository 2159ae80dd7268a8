namespace Phased.Messaging;

/// <summary>Takes each message of one consumer to its end: observed, skipped, or among the dead letters.</summary>
internal sealed class Receiver : IMessageHandler
{
    // Restarts lose deliveries too, so a low MaxAttempts does not lower the number that a message may lose.
    private const int FewestLosses = 5;
    private const int MostLosses = 20;

    private readonly AttemptServices _services;
    private readonly CurrentFlow _flow;
    private readonly Task _applicationStarted;
    private readonly KeyLines _keys = new();

    public Receiver(
        SubscriptionSet set, MessageReader reader, IMessageTransport transport, AttemptServices services,
        CurrentFlow flow, Task applicationStarted)
    {
        (Reader, _services, _flow, _applicationStarted) = (reader, services, flow, applicationStarted);
        Link = new($"reading {set.Name}", link => transport.ReceiveAsync(set, this, link), services.Broker.Log);
    }

    public BrokerLink Link { get; }

    public MessageReader Reader { get; }

    /// <summary>The database that all its messages are sure to need, if there is one.</summary>
    public DatabaseUse? CommonDatabase { get; init; }

    public async Task WhenOpenAsync()
    {
        await _applicationStarted.ConfigureAwait(false);

        // Otherwise each restart during an outage would cost the oldest messages a delivery, until they looked like killers.
        if (CommonDatabase is not null)
        {
            await _services.Outages.CheckAsync(CommonDatabase).ConfigureAwait(false);
        }

        await _services.Outages.GeneralOnes.ConfigureAwait(false);
    }

    Task IMessageHandler.HandleAsync(ReceivedMessage message, CancellationToken abandon) => HandleAsync(message, abandon);

    /// <summary>Returns false if the message has become a dead letter.</summary>
    public async Task<bool> HandleAsync(ReceivedMessage received, CancellationToken abandon)
    {
        var (message, rejection) = Reader.Read(received);
        if (message is not null)
        {
            var caused = _flow.FollowRelayedEvents();
            Task<Rejection?> Observe() => ObserveAsync(received, message, abandon);
            rejection = await (message.OrderKey is { } key ? _keys.InOrderAsync(received, key, Observe) : Observe()).ConfigureAwait(false);
            var unsent = await WaitUntilSafeAsync(caused, message).ConfigureAwait(false);
            rejection ??= unsent;
        }

        if (rejection is not null)
        {
            await DeadLetterAsync(received, rejection, abandon).ConfigureAwait(false);
        }

        return rejection is null;
    }

    private async Task<Rejection?> ObserveAsync(ReceivedMessage received, DecodedMessage message, CancellationToken abandon)
    {
        var mayLose = Math.Clamp(message.Subscription.Policy.MaxAttempts, FewestLosses, MostLosses);
        if (received.LostDeliveries >= mayLose && !await MayHaveWaitedAsync(message).ConfigureAwait(false))
        {
            return Rejection.Failed(new InvalidOperationException(
                $"The message of {message.Type} was delivered {received.LostDeliveries} times, " +
                "and each time its consumer died or lost its connection."));
        }

        var attempts = new MessageAttempts(received, message, _services, abandon, Link.Aborted);
        if (await _services.Policies.RetryAsync(attempts, abandon).ConfigureAwait(false) is not { } failed)
        {
            return null;
        }

        // A message that is given up between its attempts is delivered again.
        abandon.ThrowIfCancellationRequested();
        return Rejection.Failed(failed.Exception, failed.Attempt);
    }

    /// <summary>One that does kill its process is caught by the next process, which has seen no outage.</summary>
    private async Task<bool> MayHaveWaitedAsync(DecodedMessage message) =>
        _services.Outages.First.IsCompleted || await _services.Outages.CheckAsync(message.Database).ConfigureAwait(false) is not null;

    /// <summary>Without an outbox, only the message itself could bring back the events that it caused.</summary>
    private async Task<Rejection?> WaitUntilSafeAsync(RelayedEvents caused, DecodedMessage message)
    {
        try
        {
            await caused.WaitAsync(Link.Aborted).ConfigureAwait(false);
            return null;
        }
        catch (AggregateException unsent) when (!unsent.InnerExceptions.Any(failure => failure is OperationCanceledException))
        {
            var cause = unsent.InnerExceptions[0];
            var advice = "Mend that, and send the message back to have it observed again.";
            return Rejection.Failed(
                new InvalidOperationException(
                    $"{message.Type} was observed, but an event that it caused was not published: {cause.Message} {advice}", cause),
                message.Fires);
        }
    }

    private async Task DeadLetterAsync(ReceivedMessage received, Rejection rejection, CancellationToken abandon)
    {
        var (broker, name) = (_services.Broker, MessageReader.NameOf(received.Content));
        var cause = DeadLetterCause.Of(rejection.Reason, rejection.Cause, rejection.Attempts);
        async ValueTask<bool> CopyAsync()
        {
            try
            {
                await received.DeadLetterAsync(cause, Link.Aborted).ConfigureAwait(false);
                return true;
            }
            catch
            {
                // While it waits for room among the dead letters, it must leave its own to other messages.
                received.NoteFailure();
                throw;
            }
        }

        await Link.InsistAsync($"the dead letter of {name}", CopyAsync, abandon).ConfigureAwait(false);
        broker.Log.DeadLettered(name, broker.Driver.DeadLetterPlace, cause.Reason, cause.Error, rejection.Cause);
    }
}
