namespace Phased;

/// <summary>Takes one row to its observer, and gives its queue a verdict whatever happens.</summary>
/// <param name="core">Calls the observers.</param>
/// <param name="inbox">For observers that write to another database.</param>
/// <param name="hostStopping">Cancelled when the host begins to stop.</param>
/// <param name="aborting">Cancelled when the host will wait no longer.</param>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle.")]
internal sealed class RowRunner(CoreServices core, Inbox inbox, CancellationToken hostStopping, CancellationToken aborting)
{
    private static readonly TimeSpan LongestDelay = TimeSpan.FromHours(1);
    private static readonly Verdict Delivered = new Verdict.Delivered(), Gone = new Verdict.Gone(), Untried = new Verdict.Untried();

    // One suspect at a time in the whole process, so that a crash is charged to the row that caused it.
    private readonly SemaphoreSlim _trial = new(1);

    public async ValueTask RunAsync(LeasedRow row)
    {
        var (queue, stopping) = (row.Queue, row.Queue.Worker.Stopping);
        try
        {
            await queue.Observer.Slots.WaitAsync(stopping).ConfigureAwait(false);
            try
            {
                // A relay waits as long as its broker is away, so it is often running when something else ends the process.
                if (row.Row.State is RowState.Suspect or RowState.OnTrial && !queue.Observer.Observer.IsRelay)
                {
                    await RunOnTrialAsync(row).ConfigureAwait(false);
                }
                else
                {
                    var began = Moment.Now;
                    var verdict = row.Row.State == RowState.Done ? Delivered : await DeliverAsync(row).ConfigureAwait(false);
                    queue.NoteCallTime(Moment.Now - began);
                    queue.Finish(row, verdict);
                }
            }
            finally
            {
                queue.Observer.Slots.Release();
            }
        }
        catch (Exception exception)
        {
            // The stop or the database got in the way before the observer was called.
            if (!stopping.IsCancellationRequested)
            {
                queue.Worker.Log(log => log.CouldNotStart(row.Row.EventName, row.Row.Observer, exception));
                await Task.Delay(TimeSpan.FromSeconds(1), stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            queue.Finish(row, Untried);
        }
    }

    /// <summary>Returns false if the lease is lost. While the database is away, a transaction would only waste an attempt.</summary>
    private static async ValueTask<bool> EnsureLeaseAsync(LeasedRow row)
    {
        var (worker, needsDatabase) = (row.Queue.Worker, row.Queue.Observer.Observer.Transactional is not null);
        worker.Stopping.ThrowIfCancellationRequested();
        while (!row.IsLost && (!worker.Leases.IsLive(row) || (needsDatabase && worker.Outage.Failures > 0)))
        {
            await worker.Leases.RenewAsync().WaitAsync(worker.Stopping).ConfigureAwait(false);
        }

        return !row.IsLost;
    }

    /// <summary>With no event to report, <see cref="ObserverFailed"/> gets the row.</summary>
    private static Verdict.Failed Unread(LeasedRow row, Exception cause, int attempts)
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
        var delivery = new ObserverDelivery(row.Queue.Observer.Observer, new Occurrence(letter, QualifierSet.None, Envelope: null), TransactionOutcome.Committed);
        return new Verdict.Failed(delivery, cause, attempts, RetryIn: null);
    }

    private async ValueTask RunOnTrialAsync(LeasedRow row)
    {
        var (stored, queue, worker) = (row.Row, row.Queue, row.Queue.Worker);
        if (stored.State == RowState.OnTrial && stored.Attempts >= queue.Observer.Observer.MaxAttempts)
        {
            var crash = new InvalidOperationException(
                $"The process ended, or lost its lease, during the last attempt of observer {stored.Observer} on {stored.EventName}, " +
                "as it had before. The event may be what crashes it.");
            queue.Finish(row, Unread(row, crash, stored.Attempts));
            return;
        }

        await _trial.WaitAsync(worker.Stopping).ConfigureAwait(false);
        try
        {
            // If this attempt ends the process, so did the two that made the row a suspect.
            var charged = stored.Attempts + (stored.State == RowState.Suspect ? 3 : 1);
            var isOwned = await EnsureLeaseAsync(row).ConfigureAwait(false)
                && await worker.Database.RunAsync(session => session.BeginTrialAsync(stored.Id, charged), Execution.Asynchronous(worker.Stopping)).ConfigureAwait(false);
            var settled = row.WhenSettled();
            var verdict = isOwned ? await DeliverAsync(row).ConfigureAwait(false) : Gone;
            queue.Finish(row, verdict is Verdict.Untried ? Unread(row, new OperationCanceledException("The host stopped."), stored.Attempts) with { RetryIn = TimeSpan.Zero } : verdict);
            await settled.WaitAsync(worker.Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        finally
        {
            _trial.Release();
        }
    }

    private async ValueTask<Verdict> DeliverAsync(LeasedRow row)
    {
        var (database, attempt) = (row.Queue.Worker.Database, row.Row.Attempts + 1);
        var stored = row.Row.Payload is not null
            ? row.Row
            : await database.RunAsync(session => session.LoadAsync(row.Row), Execution.Asynchronous(row.Queue.Worker.Stopping)).ConfigureAwait(false);
        if (stored is null || !await EnsureLeaseAsync(row).ConfigureAwait(false))
        {
            return Gone;
        }

        ObserverDelivery delivery;
        try
        {
            delivery = database.Format.Read(stored, row.Payload);
        }
        catch (Exception exception)
        {
            return Unread(row, new InvalidDataException($"The stored event {stored.EventName} cannot be read. {exception.Message}", exception), attempt);
        }

        var effect = delivery.Observer.Transactional is null ? null : new ExactlyOnce(row, delivery.Observer, inbox);
        var error = await CallAsync(row, delivery, attempt, effect).ConfigureAwait(false);
        if (error is null || effect is { HasCommitted: true })
        {
            // An exception in DontRollbackOn lets the effect commit, so there must be no second attempt.
            if (error is not null)
            {
                row.Queue.Worker.Report(delivery, error);
            }

            return effect is { HasCommitted: true, DeletesRow: true } ? Gone : Delivered;
        }

        return Judge(row, delivery, error, attempt);
    }

    private async ValueTask<Exception?> CallAsync(LeasedRow row, ObserverDelivery delivery, int attempt, ExactlyOnce? effect)
    {
        using var cancellation = CancellationTokenSource.CreateLinkedTokenSource(aborting);
        row.Watch(cancellation);
        try
        {
            await core.Dispatcher.DeliverAsync(delivery, attempt, effect, cancellation.Token).ConfigureAwait(false);
            return null;
        }
        catch (Exception exception)
        {
            return exception;
        }
        finally
        {
            row.Watch(null);
        }
    }

    private Verdict Judge(LeasedRow row, ObserverDelivery delivery, Exception error, int attempt)
    {
        var worker = row.Queue.Worker;
        if (row.IsLost)
        {
            worker.Log(log => log.LeaseLost(row.Row.EventName, row.Row.Observer));
            return Gone;
        }

        if (aborting.IsCancellationRequested || (error is OperationCanceledException && hostStopping.IsCancellationRequested)
            || (error is ObjectDisposedException && Scopes.RefusesRequests(core.Root)))
        {
            worker.Stop();
            return Untried;
        }

        var most = delivery.Observer.MaxAttempts;
        if (attempt >= most)
        {
            return new Verdict.Failed(delivery, error, attempt, RetryIn: null);
        }

        var delay = BackOff.Delay(worker.Database.Options.FirstRetryDelay, attempt, LongestDelay);
        worker.Log(log => log.DurableAttemptFailed(delivery.Observer.Name, row.Row.EventName, attempt, most, delay, error));
        return new Verdict.Failed(delivery, error, attempt, delay);
    }
}
