namespace Phased.Outbox;

/// <summary>Takes a row that has its result to where that is stored.</summary>
internal sealed class RowFinisher(
    OutboxDatabase database, Leases leases, ResultWriter results, TurnPasser turns, PhasedLog log, CancellationToken stopping)
{
    public void Finish(LeasedRow row)
    {
        if (row.Result is not DeliveryResult.Delivered || row.Row.OrderKey is null)
        {
            PassCovered(row);
            results.Add(row);
        }
        else if (row.Followers.Count > 0 && !stopping.IsCancellationRequested)
        {
            _ = HandOnAsync(row);
        }
        else
        {
            turns.Add(row);
        }
    }

    /// <summary>The run of a key has ended on a row that stays. Those before it are deleted under the key's lock, like any other.</summary>
    private void PassCovered(LeasedRow row)
    {
        if (row.Covered is not [.., var last])
        {
            return;
        }

        var delivered = new LeasedRow(last, row.Queue, row.LeasedAt) { Covered = [.. row.Covered.SkipLast(1)] };
        delivered.TryFreeRoom();
        delivered.TrySetResult(new DeliveryResult.Delivered());
        leases.TryAdd(delivered);
        turns.Add(delivered);
    }

    /// <summary>
    /// Moves a busy key on with one statement, where the worker would need a transaction. It is stored before the next call, so
    /// that after a crash only the latest event comes again.
    /// </summary>
    private async Task HandOnAsync(LeasedRow row)
    {
        var (follower, leasedAt) = (row.Followers[0], Moment.Now);
        var isHandedOn = false;
        try
        {
            // Off the runner, which has other rows to go on with.
            await Task.Yield();
            isHandedOn = await database.AskAsync((store, execution) => store.HandOnAsync(row.Row, follower, execution), database.Patience, CancellationToken.None)
                .ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            log.StatementFailed(database, exception);
        }

        var next = new LeasedRow(follower with { Waits = false }, row.Queue, leasedAt)
        {
            Followers = [.. row.Followers.Skip(1)],
            Covered = [.. row.Covered, row.Row],
            IsTriedSingly = row.IsTriedSingly,
        };
        if (isHandedOn && TryHold(next))
        {
            leases.Remove(row);
            row.Queue.Enqueue([next]);
        }
        else
        {
            turns.Add(row);
        }
    }

    /// <summary>If the answer came very late, the worker may have claimed the row again meanwhile.</summary>
    private bool TryHold(LeasedRow row)
    {
        leases.RemoveParked(row.Row.Id);
        return row.Queue.TryHold(row);
    }
}
