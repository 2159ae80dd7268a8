namespace Phased.Outbox;

/// <summary>
/// Takes rows of one queue to a call of their observer. Each ends with a result, or back in its queue. It holds one of the observer's
/// slots only during the call, since all databases share those.
/// </summary>
internal sealed class RowRunner(OutboxDatabase database, RowReader reader, ObserverCaller caller, DeliveryServices services, CancellationToken stopping)
{
    /// <param name="rows">One row, or several that may form a batch. Each is taken out of the list when it has been dealt with.</param>
    public async ValueTask RunAsync(List<LeasedRow> rows)
    {
        var first = rows[0];
        try
        {
            stopping.ThrowIfCancellationRequested();
            rows.RemoveAll(reader.LeaveIfUnknown);
            await PassOverRecordedAsync(rows).ConfigureAwait(false);

            // A relay waits as long as its broker is away, so it is often running when something else ends the process.
            var isSuspect = rows is [{ MayHaveCrashedProcess: true, Observer.IsRelay: false }];
            await (isSuspect ? RunOnTrialAsync(rows) : ReadAndCallAsync(rows)).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            // The stop or the database got in the way before the observer was called.
            if (!stopping.IsCancellationRequested)
            {
                services.Log.CouldNotStart(first.Row.EventName, first.Row.Observer, exception);
                await Task.Delay(TimeSpan.FromSeconds(1), stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            rows.ForEach(static row => row.Queue.Finish(row, new DeliveryResult.Untried()));
        }
    }

    /// <summary>Returns whether all may start.</summary>
    private static bool PostponeThoseThatMayNotStart(List<LeasedRow> rows) => rows.RemoveAll(static row =>
    {
        var mustWait = !row.Queue.MayStart(row);
        if (mustWait)
        {
            row.Queue.Postpone(row);
        }

        return mustWait;
    }) == 0;

    private Task<bool> AskAsync(Func<IOutboxStore, Execution, ValueTask<bool>> question) => database.AskAsync(question, 4 * database.Patience, stopping);

    /// <summary>The effect of a row may have committed although the row is still there.</summary>
    private async ValueTask PassOverRecordedAsync(List<LeasedRow> rows)
    {
        foreach (var row in rows.FindAll(static row => row.Row.State == RowState.Done || ExactlyOnce.MayBeRecorded(row)))
        {
            var isDone = row.Row.State == RowState.Done
                || await AskAsync((store, execution) => store.HasRecordAsync(row.Row.Id, execution)).ConfigureAwait(false);
            if (isDone)
            {
                rows.Remove(row);
                row.Queue.Finish(row, new DeliveryResult.Delivered());
            }
        }
    }

    private async ValueTask RunOnTrialAsync(List<LeasedRow> rows)
    {
        var (row, stored, lease) = (rows[0], rows[0].Row, database.Options.EffectiveLease);
        if (stored.State == RowState.OnTrial && stored.Attempts >= row.Observer.Policy.MaxAttempts)
        {
            var crash = new InvalidOperationException(
                $"The process ended, or lost its lease, during the last attempt of observer {stored.Observer} on {stored.EventName}, " +
                "as it had before. The event may be what crashes it.");
            row.Queue.Finish(row, RowReader.FailUnread(row, crash, stored.Attempts));
            return;
        }

        using var trial = await services.Trials.BeginAsync(lease, stopping).ConfigureAwait(false);
        if (!PostponeThoseThatMayNotStart(rows))
        {
            return;
        }

        // If this attempt ends the process, so did the two that made the row a suspect.
        var charged = stored.Attempts + (stored.State == RowState.Suspect ? 3 : 1);
        if (!await AskAsync((store, execution) => store.BeginTrialAsync(stored.Id, charged, execution)).ConfigureAwait(false))
        {
            row.Queue.Finish(row, new DeliveryResult.Gone());
            return;
        }

        var interruption = new OperationCanceledException("The attempt was broken off, and does not count.");
        row.Refund = RowReader.FailUnread(row, interruption, stored.Attempts) with { RetryIn = TimeSpan.Zero };
        var settled = row.WhenSettled();
        await ReadAndCallAsync(rows).ConfigureAwait(false);
        if (row.Result is not null)
        {
            await settled.WaitAsync(4 * database.Patience, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async ValueTask ReadAndCallAsync(List<LeasedRow> rows)
    {
        PostponeThoseThatMayNotStart(rows);
        if (await reader.ReadAsync(rows).ConfigureAwait(false) is not { Count: > 0 } events)
        {
            return;
        }

        var queue = rows[0].Queue;
        using var slot = await queue.Slots.TryTakeAsync(stopping).ConfigureAwait(false);
        if (slot is null)
        {
            rows.ForEach(row => queue.Finish(row, new DeliveryResult.Untried()));
        }
        else if (PostponeThoseThatMayNotStart(rows))
        {
            await caller.CallAsync(new RunningCall(events, slot)).ConfigureAwait(false);
        }
        else
        {
            // The wait for the slot was too long for some.
            queue.PutBack(rows);
        }
    }
}
