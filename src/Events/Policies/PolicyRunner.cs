namespace Phased.Extensibility;

/// <summary>Applies a <see cref="DeliveryPolicy"/>, for queues, outboxes and transports alike. It is a singleton service.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class PolicyRunner
{
    /// <summary>The most that a timer takes.</summary>
    private static readonly TimeSpan LongestTimer = TimeSpan.FromDays(49);

    private readonly TimeProvider _time;
    private readonly PhasedLog _log;

    internal PolicyRunner(TimeProvider time, PhasedLog log) => (_time, _log) = (time, log);

    /// <summary>Returns the wait before the next attempt, or null if there is to be none. An outbox stores that in the row.</summary>
    /// <param name="policy">The policy.</param>
    /// <param name="payload">The event.</param>
    /// <param name="exception">Why the attempt failed.</param>
    /// <param name="attempt">Which try it was, from 1.</param>
    /// <param name="usualFirstDelay">The wait before the second attempt, if the policy sets none.</param>
    public TimeSpan? DelayAfter(DeliveryPolicy policy, object payload, Exception exception, int attempt, TimeSpan usualFirstDelay)
    {
        var decision = Decide(policy, new ObserverAttempt(policy.Observer, payload, exception, attempt));
        return decision.GivesUp || attempt >= policy.MaxAttempts ? null : decision.Delay ?? policy.BackOffAfter(attempt, usualFirstDelay);
    }

    /// <summary>Tries a call until it succeeds, the policy gives up, or the token is cancelled. Returns the last attempt if that failed.</summary>
    public async ValueTask<ObserverAttempt?> RetryAsync(IRetriedCall call, CancellationToken stopping)
    {
        for (var attempt = 1; await call.TryAsync(attempt).ConfigureAwait(false) is { } exception; attempt++)
        {
            var failed = new ObserverAttempt(call.Policy.Observer, call.Payload, exception, attempt);
            if (stopping.IsCancellationRequested || DelayAfter(call.Policy, call.Payload, exception, attempt, call.UsualFirstDelay) is not { } delay)
            {
                return failed;
            }

            var timer = Task.Delay(ForTimer(delay), _time, stopping);
            call.OnWaiting(failed, delay);
            await timer.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (timer.IsCanceled)
            {
                return failed;
            }
        }

        return null;
    }

    /// <summary>Makes one attempt under the policy's timeout. It waits for the call even after that, so no retry can run beside it.</summary>
    /// <param name="policy">The policy.</param>
    /// <param name="eventType">For the message.</param>
    /// <param name="call">The attempt, which gets a token that the timeout cancels too.</param>
    /// <param name="cancellationToken">Cancels it for other reasons.</param>
    /// <exception cref="TimeoutException">The call threw after its time was up.</exception>
    public ValueTask TimeAsync(DeliveryPolicy policy, Type eventType, Func<CancellationToken, ValueTask> call, CancellationToken cancellationToken) =>
        policy.Timeout is { } timeout ? TimeAsync(policy, timeout, eventType, call, cancellationToken) : call(cancellationToken);

    private static TimeSpan ForTimer(TimeSpan wait) => wait < LongestTimer ? wait : LongestTimer;

    private async ValueTask TimeAsync(
        DeliveryPolicy policy, TimeSpan timeout, Type eventType, Func<CancellationToken, ValueTask> call, CancellationToken outer)
    {
        // Not disposed, because the timer may be cancelling it just then. It holds neither a timer nor a link of its own.
        var source = new CancellationTokenSource();
        var isTimedOut = false;
        void OnTimeout(object? state)
        {
            Volatile.Write(ref isTimedOut, !outer.IsCancellationRequested);

            // On a timer's thread, an exception from one of the observer's callbacks would end the process.
            _ = source.CancelAsync();
        }

        using var link = outer.UnsafeRegister(static source => ((CancellationTokenSource)source!).Cancel(), source);
        using var timer = _time.CreateTimer(OnTimeout, state: null, ForTimer(timeout), Timeout.InfiniteTimeSpan);
        try
        {
            await call(source.Token).ConfigureAwait(false);
        }
        catch (Exception exception) when (Volatile.Read(ref isTimedOut) && (exception is OperationCanceledException || !policy.Forbids(exception)))
        {
            throw new TimeoutException(
                $"Observer {policy.Observer} did not finish with {TypeNames.Of(eventType)} within its timeout of {timeout}. " +
                "If it needs longer, raise the Timeout of its policy.",
                exception);
        }
    }

    private RetryDecision Decide(DeliveryPolicy policy, ObserverAttempt failed)
    {
        try
        {
            return policy.Decide(failed);
        }
        catch (Exception broken)
        {
            _log.OnFailureThrew(policy.Observer, broken);
            return policy.Forbids(failed.Exception) ? RetryDecision.Never : RetryDecision.Default;
        }
    }
}
