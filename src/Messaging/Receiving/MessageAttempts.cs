namespace Phased.Messaging;

/// <summary>What the attempts on all messages of a consumer need.</summary>
/// <param name="Broker">The broker.</param>
/// <param name="Firer">Fires them.</param>
/// <param name="Outages">Knows which databases are away.</param>
/// <param name="Policies">Applies their policies.</param>
internal sealed record AttemptServices(Broker Broker, MessageFirer Firer, DatabaseOutages Outages, PolicyRunner Policies);

/// <summary>The attempts on one message. A try that fails because the database cannot be used is no attempt.</summary>
/// <param name="received">The message as the broker gave it.</param>
/// <param name="message">Its event.</param>
/// <param name="services">What all messages share.</param>
/// <param name="abandon">Gives the message up unless it is being observed.</param>
/// <param name="aborted">The observers' token.</param>
internal sealed class MessageAttempts(
    ReceivedMessage received, DecodedMessage message, AttemptServices services, CancellationToken abandon, CancellationToken aborted)
        : IRetriedCall
{
    // The database has answered a probe since, so the error may be the message's own.
    private const int MostDoubtfulExcuses = 3;

    private readonly Subscription _subscription = message.Subscription;
    private int _excuses;

    public DeliveryPolicy Policy => _subscription.Policy;

    public object Payload => message.Payload;

    public TimeSpan UsualFirstDelay => services.Broker.Options.FirstRetryDelay;

    public async ValueTask<Exception?> TryAsync(int attempt)
    {
        while (true)
        {
            await _subscription.Turns.WaitAsync(abandon).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            var (failure, pause) = await TryInTurnAsync(attempt).ConfigureAwait(false);
            if (pause is null)
            {
                return failure;
            }

            received.NoteFailure();
            await pause.Ended.WaitAsync(abandon).ConfigureAwait(false);
        }
    }

    public void OnWaiting(ObserverAttempt failed, TimeSpan delay)
    {
        services.Broker.Log.MessageFailed(message.Id, message.Type, failed.Attempt, Policy.MaxAttempts, delay, failed.Exception);
        received.NoteFailure();
    }

    /// <summary>Waits out what holds up all messages, and returns a pause that concerns only some.</summary>
    private async ValueTask<(Exception? Failure, Pause? Pause)> TryInTurnAsync(int attempt)
    {
        try
        {
            while (true)
            {
                abandon.ThrowIfCancellationRequested();
                var result = services.Outages.Find(message.Database) is { } known
                    ? (null, known)
                    : await FireAsync(attempt).ConfigureAwait(false);
                if (result.Pause is not { IsGeneral: true } general)
                {
                    return result;
                }

                await general.Ended.WaitAsync(abandon).ConfigureAwait(false);
            }
        }
        finally
        {
            _subscription.Turns.Release();
        }
    }

    private async ValueTask<(Exception? Failure, Pause? Pause)> FireAsync(int attempt)
    {
        var (firesBefore, awaitedContext) = (message.Fires, _subscription.AwaitsContext);
        try
        {
            ValueTask Fire(CancellationToken token) => new(services.Firer.FireAsync(message, attempt, token));
            await services.Policies.TimeAsync(Policy, _subscription.Type, Fire, aborted).ConfigureAwait(false);
            return default;
        }
        catch (Exception failure) when (!abandon.IsCancellationRequested)
        {
            // The turn is free meanwhile, since another message may carry what the context needs.
            if (awaitedContext && message.Fires == 0)
            {
                return (failure, Excuse(failure) with { IsGeneral = false });
            }

            var outage = await services.Outages.CheckAsync(message.Database, failure).ConfigureAwait(false);
            var isExcused = message.Fires == firesBefore ? IsExcusedBeforeObservers(failure) : IsExcusedAfterObservers(failure);
            return (failure, outage ?? (isExcused ? Excuse(failure) : null));
        }
    }

    private bool IsExcusedBeforeObservers(Exception failure) =>
        DatabaseErrors.IsTransient(failure) || DatabaseErrors.IsReadOnly(failure)
        || (DatabaseErrors.IsFromDatabase(failure) && _excuses < MostDoubtfulExcuses);

    /// <summary>After a failover, the pool may still hold connections that are broken, or that lead to the former primary.</summary>
    private bool IsExcusedAfterObservers(Exception failure) =>
        (DatabaseErrors.IsLostConnection(failure) || DatabaseErrors.IsReadOnly(failure)) && _excuses < MostDoubtfulExcuses;

    private Pause Excuse(Exception failure) =>
        new(services.Outages.WaitAsync(message.Database, ++_excuses, failure), message.Database.Own.IsGeneral);
}
