namespace Phased;

/// <summary>Takes events from a queue and calls its observer, again after a failure if its policy says so.</summary>
internal sealed class BackgroundWorker(BackgroundQueue queue, BackgroundQueues queues, QueueServices services)
{
    private readonly CancellationToken _stopping = queues.Stopping;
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
        services.Flow.BeginWorker();
        services.Flow.Value = Flow.Worker;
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
                return queue.AbandonAsync(delivery).AsTask();
            }

            if (Attempt(delivery, 1) is { } call)
            {
                return SettleAsync(delivery, call);
            }

            Finish(delivery, failure: null);
        }

        return null;
    }

    private bool TryTakeAfterPause(out ObserverDelivery delivery)
    {
        Backlog.Pause();
        return queue.TryTake(ref _key, out delivery);
    }

    /// <summary>Calls the observer. Returns null if it has already succeeded.</summary>
    private Task? Attempt(in ObserverDelivery delivery, int attempt)
    {
        if (queues.Reopened.IsCompleted)
        {
            _wasReopened = true;
        }

        try
        {
            if (delivery.Occurrence.Envelope is { IsReportingFailure: true })
            {
                services.Flow.Value = Flow.Worker with { IsReportingFailure = true };
            }

            if (!_hasCalled && !delivery.Observer.IfExists)
            {
                KeepSingletonsUntilDrained(delivery.Observer);
            }

            if (!delivery.Observer.TryFindExistingInstance(services.Root, out var target))
            {
                return null;
            }

            var call = new DeliveryAttempt(delivery, Execution.Asynchronous(_stopping)) { Attempt = attempt, Target = target };
            return services.Invoker.CallInNewScopeAsync(call).Unfinished();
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

    /// <summary>Awaits a first call that has not succeeded at once, retries it by its policy, and reports a final failure.</summary>
    private async Task SettleAsync(ObserverDelivery delivery, Task call)
    {
        if (!_hasCalled)
        {
            // The call has built its scope's services, and the singletons that those take.
            queues.DrainBeforeCurrentSingletons();
        }

        var failed = await services.Policies.RetryAsync(new RetriedDelivery(this, delivery, call, services), _stopping).ConfigureAwait(false);
        if (failed is { Exception: var exception })
        {
            await services.Failures.FailedAsync(delivery, exception, Execution.Asynchronous()).ConfigureAwait(false);
        }

        Finish(delivery, failed?.Exception);
    }

    /// <summary>Waits for a call, and returns why it failed.</summary>
    private async ValueTask<Exception?> OutcomeOfAsync(Task? call, ObserverDelivery delivery, int attempt)
    {
        try
        {
            await (call ?? Task.CompletedTask).ConfigureAwait(false);
            return null;
        }
        catch (ObjectDisposedException refusal) when (refusal.ObjectName == nameof(IServiceProvider) && !_wasReopened && queues.IsProviderClosing)
        {
            // The provider's disposal has begun but has not reached the queues yet. That is not the observer's fault.
            await queues.Reopened.ConfigureAwait(false);
            return await OutcomeOfAsync(Attempt(delivery, attempt), delivery, attempt).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            return exception;
        }
    }

    private void Finish(in ObserverDelivery delivery, Exception? failure)
    {
        if (!_hasCalled)
        {
            _hasCalled = true;
            queues.DrainBeforeCurrentSingletons();
        }

        queue.Finish(delivery, failure);
    }

    /// <summary>
    /// A provider disposes its newest singletons first. Those that the observer names are built before its first call,
    /// and any others by the end of it; each time the drain is put ahead of them.
    /// </summary>
    private void KeepSingletonsUntilDrained(BoundObserver observer)
    {
        observer.BuildSingletons(services.Root);
        queues.DrainBeforeCurrentSingletons();
    }

    private sealed class RetriedDelivery(BackgroundWorker worker, ObserverDelivery delivery, Task firstCall, QueueServices services) : IRetriedCall
    {
        public DeliveryPolicy Policy => delivery.Observer.Policy;

        public object Payload => delivery.Occurrence.Payload;

        public TimeSpan UsualFirstDelay => services.Options.FirstRetryDelay;

        public ValueTask<Exception?> TryAsync(int attempt) =>
            worker.OutcomeOfAsync(attempt == 1 ? firstCall : worker.Attempt(delivery, attempt), delivery, attempt);

        public void OnWaiting(ObserverAttempt failed, TimeSpan delay) => services.Log.AttemptFailed(
            delivery.Observer.Name, TypeNames.Of(Payload.GetType()), failed.Attempt, Policy.MaxAttempts, delay, failed.Exception);
    }
}
