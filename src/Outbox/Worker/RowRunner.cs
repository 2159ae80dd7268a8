namespace Phased.Outbox;

/// <summary>Takes one row to its observer, and gives its queue a result whatever happens.</summary>
/// <param name="database">The outbox that has the rows.</param>
/// <param name="leases">Their leases.</param>
/// <param name="outage">Whether the database is away.</param>
/// <param name="reports">For failures that leave no dead letter.</param>
/// <param name="services">The rest.</param>
/// <param name="stop">Cancelled when no more deliveries may start.</param>
internal sealed class RowRunner(
    OutboxDatabase database, Leases leases, Outage outage, FailureReports reports, DeliveryServices services, CancellationTokenSource stop)
{
    private static readonly TimeSpan LongestDelay = TimeSpan.FromHours(1);
    private static readonly DeliveryResult Delivered = new DeliveryResult.Delivered();
    private static readonly DeliveryResult Gone = new DeliveryResult.Gone();

    private readonly CancellationToken _stopping = stop.Token;

    private RowFormat Format => field ??= services.Formats.For(database.Options);

    public async ValueTask RunAsync(LeasedRow row)
    {
        var (queue, slots) = (row.Queue, row.Queue.Observer.Slots);
        try
        {
            await slots.WaitAsync(_stopping).ConfigureAwait(false);
            try
            {
                // A relay waits as long as its broker is away, so it is often running when something else ends the process.
                if (row.MayHaveCrashedProcess && !row.Observer.IsRelay)
                {
                    await RunOnTrialAsync(row).ConfigureAwait(false);
                }
                else
                {
                    var beganAt = Moment.Now;
                    var result = row.Row.State == RowState.Done ? Delivered : await DeliverAsync(row).ConfigureAwait(false);
                    queue.NoteCallTime(Moment.Now - beganAt);
                    queue.Finish(row, result);
                }
            }
            finally
            {
                slots.Release();
            }
        }
        catch (Exception exception)
        {
            // The stop or the database got in the way before the observer was called.
            if (!_stopping.IsCancellationRequested)
            {
                services.Log.CouldNotStart(row.Row.EventName, row.Row.Observer, exception);
                await Task.Delay(TimeSpan.FromSeconds(1), _stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            queue.Finish(row, new DeliveryResult.Untried());
        }
    }

    /// <summary>With no event to report, <see cref="ObserverFailed"/> gets the row.</summary>
    private static DeliveryResult.Failed FailUnread(LeasedRow row, Exception cause, int attempts)
    {
        var stored = row.Row;
        var letter = new DeadLetter
        {
            Id = stored.Id,
            Observer = stored.Observer,
            EventName = stored.EventName,
            Payload = stored.Payload ?? "",
            Attempts = attempts,
            Error = cause.Message,
        };
        var delivery = new ObserverDelivery(row.Observer, new Occurrence(letter, QualifierSet.None, Envelope: null), TransactionOutcome.Committed);
        return new DeliveryResult.Failed(delivery, cause, attempts, RetryIn: null);
    }

    /// <summary>Returns false if the lease is lost. While the database is away, a transaction would only waste an attempt.</summary>
    private async ValueTask<bool> EnsureLeaseAsync(LeasedRow row)
    {
        var needsDatabase = row.Observer.Transactional is not null;
        _stopping.ThrowIfCancellationRequested();
        while (!row.IsLost && (!leases.IsLive(row) || (needsDatabase && outage.Failures > 0)))
        {
            await leases.RenewAsync().WaitAsync(_stopping).ConfigureAwait(false);
        }

        return !row.IsLost;
    }

    private ValueTask<T> OnOwnConnectionAsync<T>(Func<IOutboxStore, Execution, ValueTask<T>> work)
    {
        var execution = Execution.Asynchronous(_stopping);
        return database.RunAsync(store => work(store, execution), execution);
    }

    private async ValueTask RunOnTrialAsync(LeasedRow row)
    {
        var stored = row.Row;
        if (stored.State == RowState.OnTrial && stored.Attempts >= row.Observer.MaxAttempts)
        {
            var crash = new InvalidOperationException(
                $"The process ended, or lost its lease, during the last attempt of observer {stored.Observer} on {stored.EventName}, " +
                "as it had before. The event may be what crashes it.");
            row.Queue.Finish(row, FailUnread(row, crash, stored.Attempts));
            return;
        }

        await services.Trial.WaitAsync(_stopping).ConfigureAwait(false);
        try
        {
            // If this attempt ends the process, so did the two that made the row a suspect.
            var charged = stored.Attempts + (stored.State == RowState.Suspect ? 3 : 1);
            var isOwned = await EnsureLeaseAsync(row).ConfigureAwait(false)
                && await OnOwnConnectionAsync((store, execution) => store.BeginTrialAsync(stored.Id, charged, execution)).ConfigureAwait(false);
            var settled = row.WhenSettled();
            var result = isOwned ? await DeliverAsync(row).ConfigureAwait(false) : Gone;
            if (result is DeliveryResult.Untried)
            {
                // The charge has to be taken back.
                result = FailUnread(row, new OperationCanceledException("The host stopped."), stored.Attempts) with { RetryIn = TimeSpan.Zero };
            }

            row.Queue.Finish(row, result);
            await settled.WaitAsync(_stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        finally
        {
            services.Trial.Release();
        }
    }

    private async ValueTask<DeliveryResult> DeliverAsync(LeasedRow row)
    {
        var attempt = row.Row.Attempts + 1;
        var stored = row.Row.Payload is not null
            ? row.Row
            : await OnOwnConnectionAsync((store, execution) => store.LoadAsync(row.Row, execution)).ConfigureAwait(false);
        if (stored is null || !await EnsureLeaseAsync(row).ConfigureAwait(false))
        {
            return Gone;
        }

        ObserverDelivery delivery;
        try
        {
            delivery = Format.Read(stored, row.Payload);
        }
        catch (Exception exception)
        {
            var unreadable = new InvalidDataException($"The stored event {stored.EventName} cannot be read. {exception.Message}", exception);
            return FailUnread(row, unreadable, attempt);
        }

        var effect = services.Effects.For(row, delivery, database);
        var error = await CallAsync(row, delivery, attempt, effect).ConfigureAwait(false);
        if (effect is not { HasCommitted: true })
        {
            return error is null ? Delivered : Fail(row, delivery, error, attempt);
        }

        // An exception in DontRollbackOn lets the effect commit, so there must be no second attempt.
        if (error is not null)
        {
            reports.Report(delivery, error);
        }

        return effect.DeletesRow ? Gone : Delivered;
    }

    private async ValueTask<Exception?> CallAsync(LeasedRow row, ObserverDelivery delivery, int attempt, ExactlyOnce? effect)
    {
        using var cancellation = CancellationTokenSource.CreateLinkedTokenSource(services.Aborting);
        row.Watch(cancellation);
        try
        {
            try
            {
                await services.Dispatcher.DeliverAsync(delivery, attempt, effect, cancellation.Token).ConfigureAwait(false);
                return null;
            }
            finally
            {
                row.Watch(null);
                await (effect?.DisposeAsync() ?? ValueTask.CompletedTask).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            return exception;
        }
    }

    private DeliveryResult Fail(LeasedRow row, ObserverDelivery delivery, Exception error, int attempt)
    {
        if (row.IsLost)
        {
            services.Log.LeaseLost(row.Row.EventName, row.Row.Observer);
            return Gone;
        }

        if (ComesFromShutdown(error))
        {
            stop.Cancel();
            return new DeliveryResult.Untried();
        }

        var most = delivery.Observer.MaxAttempts;
        if (attempt >= most)
        {
            return new DeliveryResult.Failed(delivery, error, attempt, RetryIn: null);
        }

        var delay = BackOff.Delay(database.Options.FirstRetryDelay, attempt, LongestDelay);
        services.Log.DurableAttemptFailed(delivery.Observer.Name, row.Row.EventName, attempt, most, delay, error);
        return new DeliveryResult.Failed(delivery, error, attempt, delay);
    }

    private bool ComesFromShutdown(Exception error) => services.Aborting.IsCancellationRequested
        || (error is OperationCanceledException && services.HostStopping.IsCancellationRequested)
        || (error is ObjectDisposedException && Scopes.RefusesRequests(services.Scopes.Root));
}
