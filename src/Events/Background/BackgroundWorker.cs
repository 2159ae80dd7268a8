namespace Phased;

/// <summary>Takes events from a queue and calls its observer, again after a failure if it has attempts left.</summary>
internal sealed class BackgroundWorker(Bus bus, BackgroundQueue queue)
{
    private static readonly TimeSpan LongestDelay = TimeSpan.FromMinutes(1);

    private readonly CancellationToken _stopping = bus.Queues.Stopping;
    private bool _hasCalled;

    /// <summary>Starts a task that inherits nothing of its starter: no transaction, no trace, no async locals.</summary>
    public static Task StartClean(Func<Task> work)
    {
        using (ExecutionContext.SuppressFlow())
        {
            return Task.Run(work);
        }
    }

    public async Task RunAsync()
    {
        bus.Flow = Flow.Worker;
        var (reader, keys) = (queue.Reader, queue.Keys);
        while (await reader.WaitToReadAsync().ConfigureAwait(false))
        {
            if (keys is null)
            {
                while (reader.TryRead(out var delivery))
                {
                    await HandleAsync(delivery).ConfigureAwait(false);
                }

                continue;
            }

            await keys.Room.ConfigureAwait(false);
            while (keys.TryTake(out var delivery, out var key))
            {
                do
                {
                    await HandleAsync(delivery).ConfigureAwait(false);
                }
                while (key is not null && keys.TryTakeNext(key, out delivery));
            }
        }
    }

    private async ValueTask HandleAsync(Delivery delivery)
    {
        if (_stopping.IsCancellationRequested)
        {
            await queue.DropAsync(delivery, queue.Stopped(), log: false, async: true).ConfigureAwait(false);
            return;
        }

        if (delivery.Event.Baggage is { IsReportingFailure: true })
        {
            bus.Flow = Flow.Worker with { IsReportingFailure = true };
        }

        Exception? failure = null;
        for (var attempt = 1; ; attempt++)
        {
            var wasReopened = bus.Queues.Reopened.IsCompleted;
            try
            {
                await CallAsync(delivery, attempt).ConfigureAwait(false);
                break;
            }
            catch (ObjectDisposedException refusal) when (refusal.ObjectName == nameof(IServiceProvider) && !wasReopened && bus.Queues.IsProviderClosing)
            {
                // The provider's disposal has begun but has not reached the queues yet. That is not the observer's fault.
                await bus.Queues.Reopened.ConfigureAwait(false);
                attempt--;
            }
            catch (Exception exception)
            {
                if (!await WaitForRetryAsync(delivery, attempt, exception).ConfigureAwait(false))
                {
                    failure = exception;
                    await bus.Failures.FailedAsync(delivery, exception, async: true).ConfigureAwait(false);
                    break;
                }
            }
        }

        if (!_hasCalled)
        {
            _hasCalled = true;
            bus.Queues.DrainBeforeCurrentSingletons();
        }

        queue.Finish(delivery, failure);
    }

    private ValueTask CallAsync(in Delivery delivery, int attempt)
    {
        var call = new Call(delivery, bus.Root, _stopping) { Attempt = attempt };
        return delivery.Observer.TryAim(ref call, bus.Root) ? bus.Invoker.CallInNewScopeAsync(call, async: true) : ValueTask.CompletedTask;
    }

    private async ValueTask<bool> WaitForRetryAsync(Delivery delivery, int attempt, Exception exception)
    {
        var observer = delivery.Observer;
        if (attempt >= observer.Definition.MaxAttempts || _stopping.IsCancellationRequested)
        {
            return false;
        }

        var delay = BackOff.Delay(bus.Options.FirstRetryDelay, attempt, LongestDelay);

        // The timer is set before the log entry, so whoever sees the entry can move a fake clock.
        var timer = Task.Delay(delay, bus.Time, _stopping);
        var eventName = TypeNames.Of(delivery.Event.Payload.GetType());
        bus.Failures.TryLog(log => log.AttemptFailed(observer.Name, eventName, attempt, observer.Definition.MaxAttempts, delay, exception));
        await timer.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return !timer.IsCanceled;
    }
}
