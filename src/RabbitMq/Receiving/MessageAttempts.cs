using System.Data.Common;

namespace Phased;

/// <summary>The attempts on one message. Waiting for a database that is away is no attempt.</summary>
/// <param name="message">The message as the broker gave it.</param>
/// <param name="decoded">Its event.</param>
/// <param name="services">What all messages share.</param>
/// <param name="abandon">Gives the message up unless it is being observed.</param>
/// <param name="aborted">The observers' token.</param>
internal sealed class MessageAttempts(
    Incoming message, DecodedMessage decoded, AttemptServices services, CancellationToken abandon, CancellationToken aborted) : IRetriedCall
{
    private static readonly TimeSpan LongestDatabaseWait = TimeSpan.FromMinutes(1);

    private readonly Subscription _subscription = decoded.Subscription;
    private int _contextWaits;

    public DeliveryPolicy Policy => _subscription.Policy;

    public object Payload => decoded.Payload;

    public TimeSpan UsualFirstDelay => services.FirstRetryDelay;

    public async ValueTask<Exception?> TryAsync(int attempt)
    {
        while (true)
        {
            await _subscription.Turns.WaitAsync(abandon).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            var awaitedContext = _subscription.AwaitsContext;
            var failure = await FireInTurnAsync().ConfigureAwait(false);
            if (failure is null || !awaitedContext || decoded.Fires > 0)
            {
                return failure;
            }

            // The turn is free meanwhile, since another message may carry what the context needs.
            message.NoteFailure();
            await WaitForDatabaseAsync(++_contextWaits, failure).ConfigureAwait(false);
        }
    }

    public void OnWaiting(ObserverAttempt failed, TimeSpan delay)
    {
        services.Log.MessageFailed(decoded.CloudEvent.Id, decoded.CloudEvent.Type, failed.Attempt, Policy.MaxAttempts, delay, failed.Exception);
        message.NoteFailure();
    }

    /// <summary>
    /// An error that is not known to pass is excused only a few times: it may be a lock or a lost race, but also a tenant that has no
    /// database.
    /// </summary>
    private static bool IsDatabaseAway(Exception? exception, int failures) => exception switch
    {
        null => false,
        DbException error when error.IsTransient || failures <= 3 => true,
        TimeoutException { InnerException: OperationCanceledException } => true,
        _ => IsDatabaseAway(exception.InnerException, failures),
    };

    private async ValueTask<Exception?> FireInTurnAsync()
    {
        try
        {
            await FireWhenDatabaseAnswersAsync().ConfigureAwait(false);
            return null;
        }
        catch (Exception exception) when (!abandon.IsCancellationRequested)
        {
            return exception;
        }
        finally
        {
            _subscription.Turns.Release();
        }
    }

    /// <summary>A database that is away before any observer has run is not the message's fault. The message keeps its turn.</summary>
    private async ValueTask FireWhenDatabaseAnswersAsync()
    {
        ValueTask Fire(CancellationToken token) => new(services.Firer.FireAsync(decoded, token));
        for (var failures = 1; ; failures++)
        {
            abandon.ThrowIfCancellationRequested();
            var firesBefore = decoded.Fires;
            try
            {
                await services.Policies.TimeAsync(Policy, _subscription.Type, Fire, aborted).ConfigureAwait(false);
                return;
            }
            catch (Exception exception) when (decoded.Fires == firesBefore && IsDatabaseAway(exception, failures))
            {
                await WaitForDatabaseAsync(failures, exception).ConfigureAwait(false);
            }
        }
    }

    /// <summary>The timer is set before the log entry, so that whoever sees the entry can move a fake clock.</summary>
    private Task WaitForDatabaseAsync(int failures, Exception cause)
    {
        var delay = BackOff.Delay(services.FirstRetryDelay, Math.Min(failures, 4), LongestDatabaseWait);
        var timer = Task.Delay(delay, services.Time, abandon);
        services.Log.WaitingForDatabase(decoded.CloudEvent.Id, decoded.CloudEvent.Type, delay, cause);
        return timer;
    }
}

/// <summary>What the attempts on all messages need.</summary>
internal sealed record AttemptServices(MessageFirer Firer, PolicyRunner Policies, TimeSpan FirstRetryDelay, TimeProvider Time, RabbitMqLog Log);
