namespace Phased;

/// <summary>Takes events from a queue and calls its observer, again after a failure if it has attempts left.</summary>
internal sealed class BackgroundWorker(Bus bus, BackgroundQueue queue)
{
    private static readonly TimeSpan LongestDelay = TimeSpan.FromMinutes(1);

    private readonly CancellationToken _stopping = bus.Queues.Stopping;
    private ExecutionContext _clean = null!;
    private string? _key;
    private bool _hasCalled;
    private bool _wasReopened;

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
        _clean = ExecutionContext.Capture()!;
        while (await queue.WaitToTakeAsync().ConfigureAwait(false))
        {
            while (HandleAll() is { } unfinished)
            {
                // Whoever completes the observer's task may be a firer, whose thread must not be kept for the next event.
                await unfinished.ConfigureAwait(false);
                await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            }
        }
    }

    /// <summary>Handles events until the queue is empty, or until one needs more than a call that succeeds at once.</summary>
    private Task? HandleAll()
    {
        while (queue.TryTake(ref _key, out var delivery) || TryTakeAfterPause(out delivery))
        {
            if (_stopping.IsCancellationRequested && !queue.TakesReports)
            {
                return queue.AbandonAsync(delivery, log: false, async: true).AsTask();
            }

            if (Attempt(delivery, 1) is { } call)
            {
                return SettleAsync(delivery, call);
            }

            Finish(delivery, failure: null);
        }

        return null;
    }

    private bool TryTakeAfterPause(out Delivery delivery)
    {
        Backlog.Pause();
        return queue.TryTake(ref _key, out delivery);
    }

    /// <summary>Calls the observer. Returns null if it has already succeeded.</summary>
    private Task? Attempt(in Delivery delivery, int attempt)
    {
        if (bus.Queues.Reopened.IsCompleted)
        {
            _wasReopened = true;
        }

        try
        {
            if (delivery.Event.Baggage is { IsReportingFailure: true })
            {
                bus.Flow = Flow.Worker with { IsReportingFailure = true };
            }

            if (!_hasCalled && !delivery.Observer.Definition.IfExists)
            {
                KeepSingletonsUntilDrained(delivery.Observer);
            }

            var call = new Call(delivery, bus.Root, _stopping) { Attempt = attempt };
            return delivery.Observer.TryAim(ref call, bus.Root) ? bus.Invoker.CallInNewScopeAsync(call, async: true).Unfinished() : null;
        }
        catch (Exception exception)
        {
            return Task.FromException(exception);
        }
        finally
        {
            // What the observer or a carrier left on the thread must not reach the next event.
            ExecutionContext.Restore(_clean);
            SynchronizationContext.SetSynchronizationContext(null);
        }
    }

    /// <summary>Waits for a call, and tries again after each failure while there are attempts left.</summary>
    private async Task SettleAsync(Delivery delivery, Task? call)
    {
        if (!_hasCalled)
        {
            // The call has built its scope's services, and the singletons that those take.
            bus.Queues.DrainBeforeCurrentSingletons();
        }

        Exception? failure = null;
        for (var attempt = 1; call is not null; call = Attempt(delivery, attempt))
        {
            try
            {
                await call.ConfigureAwait(false);
                break;
            }
            catch (ObjectDisposedException refusal) when (refusal.ObjectName == nameof(IServiceProvider) && !_wasReopened && bus.Queues.IsProviderClosing)
            {
                // The provider's disposal has begun but has not reached the queues yet. That is not the observer's fault.
                await bus.Queues.Reopened.ConfigureAwait(false);
            }
            catch (Exception exception)
            {
                if (!await WaitForRetryAsync(delivery, attempt++, exception).ConfigureAwait(false))
                {
                    failure = exception;
                    await bus.Failures.FailedAsync(delivery, exception, async: true).ConfigureAwait(false);
                    break;
                }
            }
        }

        Finish(delivery, failure);
    }

    private void Finish(in Delivery delivery, Exception? failure)
    {
        if (!_hasCalled)
        {
            _hasCalled = true;
            bus.Queues.DrainBeforeCurrentSingletons();
        }

        queue.Finish(delivery, failure);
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
