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
        string? key = null;
        while (await queue.WaitToTakeAsync().ConfigureAwait(false))
        {
            while (TryTake(ref key, out var delivery))
            {
                var handling = HandleAsync(delivery);
                if (!handling.IsCompletedSuccessfully)
                {
                    // Whoever completed the observer's task may be a firer, whose thread must not be kept for the next event.
                    await handling.ConfigureAwait(false);
                    await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
                }
            }
        }
    }

    private bool TryTake(ref string? key, out Delivery delivery)
    {
        if (queue.TryTake(ref key, out delivery))
        {
            return true;
        }

        Backlog.Pause();
        return queue.TryTake(ref key, out delivery);
    }

    /// <summary>Being an async method, it also keeps what an observer puts into async locals from the next event.</summary>
    private async Task HandleAsync(Delivery delivery)
    {
        if (_stopping.IsCancellationRequested && !queue.TakesReports)
        {
            await queue.AbandonAsync(delivery, log: false, async: true).ConfigureAwait(false);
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
        if (!_hasCalled && !delivery.Observer.Definition.IfExists)
        {
            KeepSingletonsUntilDrained(delivery.Observer);
        }

        var call = new Call(delivery, bus.Root, _stopping) { Attempt = attempt };
        return delivery.Observer.TryAim(ref call, bus.Root) ? bus.Invoker.CallInNewScopeAsync(call, async: true) : ValueTask.CompletedTask;
    }

    /// <summary>
    /// A provider disposes its newest singletons first. Those that the observer names are built before its first call,
    /// and any others by the end of it; each time the drain is put ahead of them.
    /// </summary>
    private void KeepSingletonsUntilDrained(BoundObserver observer)
    {
        var definition = observer.Definition;
        if (observer.Instances is { IsSingleton: true } instances)
        {
            instances.Get(bus.Root);
        }

        foreach (var dependency in definition.Dependencies.Concat(definition.IsStatic ? [] : definition.Class.Dependencies).Where(bus.Observers.IsSingleton))
        {
            dependency.Resolve(bus.Root);
        }

        bus.Queues.DrainBeforeCurrentSingletons();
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
