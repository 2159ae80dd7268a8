namespace Phased.Outbox;

/// <summary>Makes one call of an observer, and decides what becomes of its rows.</summary>
/// <param name="database">The outbox that has the rows.</param>
/// <param name="calls">Watches the call.</param>
/// <param name="reports">For failures that leave no dead letter.</param>
/// <param name="services">The rest.</param>
/// <param name="stop">Cancelled when no more deliveries may start.</param>
internal sealed class ObserverCaller(
    OutboxDatabase database, RunningCalls calls, FailureReports reports, DeliveryServices services, CancellationTokenSource stop)
{
    private static readonly DeliveryResult Delivered = new DeliveryResult.Delivered();
    private static readonly DeliveryResult Gone = new DeliveryResult.Gone();
    private static readonly DeliveryResult Untried = new DeliveryResult.Untried();

    public async ValueTask CallAsync(RunningCall call)
    {
        var attempt = call.Rows[0].Row.Attempts + 1;
        database.Traffic.OnDelivering(call.Events.Count);
        var effect = services.Effects.For(call, database);
        var error = await TryCallAsync(call, attempt, effect).ConfigureAwait(false);
        call.Queue.NoteCallTime(Moment.Now - call.BeganAt);
        if (effect is { HasCommitted: true } && error is not null)
        {
            // An exception in DontRollbackOn lets the effect commit, so there must be no second attempt.
            reports.Report(call.First, error);
        }

        if (error is null || effect is { HasCommitted: true } or { WasRecordedBefore: true })
        {
            Succeed(call, effect);
        }
        else
        {
            Fail(call, error, attempt);
        }
    }

    private static void Succeed(RunningCall call, ExactlyOnce? effect)
    {
        var areRemoved = effect is { HasCommitted: true, HasRemovedRows: true };
        foreach (var row in call.Rows)
        {
            if (row is { Observer.BatchSize: > 1, IsTriedSingly: false })
            {
                row.Followers = [];
                row.Covered = areRemoved ? row.Covered : [.. row.Covered, .. FollowersIn(call, row)];
            }

            row.Queue.Finish(row, areRemoved && row.Row.OrderKey is null ? Gone : Delivered);
        }
    }

    private static List<StoredRow> FollowersIn(RunningCall call, LeasedRow row) =>
        row.Row.OrderKey is null ? [] : [.. call.Events.Where(e => e.IsFollower && e.Holder == row).Select(static e => e.Row)];

    private async ValueTask<Exception?> TryCallAsync(RunningCall call, int attempt, ExactlyOnce? effect)
    {
        using var abort = services.Aborting.UnsafeRegister(static call => ((RunningCall)call!).Cancel(), call);
        calls.Add(call);
        try
        {
            try
            {
                await services.Dispatcher.DeliverAsync(call.Events.ConvertAll(static e => e.Delivery), attempt, effect, call.Token).ConfigureAwait(false);
                return null;
            }
            finally
            {
                calls.Remove(call);
                await (effect?.DisposeAsync() ?? ValueTask.CompletedTask).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            return exception;
        }
    }

    private void Fail(RunningCall call, Exception error, int attempt)
    {
        var comesFromShutdown = ComesFromShutdown(error);
        if (comesFromShutdown)
        {
            stop.Cancel();
        }

        var held = call.Rows.FindAll(static row => !row.IsLost);
        foreach (var lost in call.Rows.Except(held))
        {
            services.Log.LeaseLost(lost.Row.EventName, lost.Row.Observer);
            call.Queue.Finish(lost, Gone);
        }

        if (comesFromShutdown || call.IsCutOff)
        {
            held.ForEach(row => call.Queue.Finish(row, Untried));
        }
        else if (call.Events.Count > 1)
        {
            TrySingly(call, held, error);
        }
        else if (held is [var row])
        {
            call.Queue.Finish(row, DecideRetry(row, call.First, error, attempt));
        }
    }

    /// <summary>A batch that fails costs no attempt, since nobody knows which of its events is to blame.</summary>
    private void TrySingly(RunningCall call, List<LeasedRow> rows, Exception error)
    {
        services.Log.BatchFailed(call.First.Observer.Name, call.Events.Count, error);
        foreach (var row in rows)
        {
            // The observer may have changed the objects.
            (row.IsTriedSingly, row.Payload, row.Followers) = (true, null, FollowersIn(call, row));
        }

        call.Queue.PutBack(rows);
    }

    private DeliveryResult.Failed DecideRetry(LeasedRow row, ObserverDelivery delivery, Exception error, int attempt)
    {
        var policy = delivery.Observer.Policy;
        var delay = services.Policies.DelayAfter(policy, delivery.Occurrence.Payload, error, attempt, database.Options.FirstRetryDelay);
        if (delay is { } wait)
        {
            services.Log.DurableAttemptFailed(delivery.Observer.Name, row.Row.EventName, attempt, policy.MaxAttempts, wait, error);
        }

        return new DeliveryResult.Failed(delivery, error, attempt, delay);
    }

    private bool ComesFromShutdown(Exception error) => services.Aborting.IsCancellationRequested
        || (error is OperationCanceledException && services.HostStopping.IsCancellationRequested)
        || (error is ObjectDisposedException && Scopes.RefusesRequests(services.Scopes.Root));
}
